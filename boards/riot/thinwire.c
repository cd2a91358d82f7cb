/* thinwire's thread, and the hand-over of packets between it and the others. */
#include "thinwire.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include "mutex.h"
#include "port.h"
#include "thread.h"
#include "thread_flags.h"
#include "ztimer.h"

#define FLAG_WAKE 0x1
#define MODULE_STACK_BYTES 4096

typedef struct {
    const uint8_t *packet;
    size_t length;
    int result;
    mutex_t taken;
} outgoing_t;

static char stack[THREAD_STACKSIZE_DEFAULT + MODULE_STACK_BYTES];
static thread_t *volatile thread;
static thinwire_receiver_t application_receiver;
static mutex_t one_sender = MUTEX_INIT;
static _Atomic(outgoing_t *) waiting;

static void *run(void *argument)
{
    (void)argument;
    thread = thread_get_active();
    board_start();
    runtime_run();
}

void thinwire_start(thinwire_receiver_t receiver)
{
    application_receiver = receiver;
    /* Below the application, since a key exchange computes for tens of milliseconds. */
    thread_create(stack, sizeof stack, THREAD_PRIORITY_MAIN + 1, 0, run, NULL, "thinwire");
}

void wake_thinwire(void)
{
    if (thread)
        thread_flags_set(thread, FLAG_WAKE);
}

int thinwire_send(const uint8_t *packet, size_t length)
{
    outgoing_t outgoing = {.packet = packet, .length = length, .taken = MUTEX_INIT_LOCKED};
    mutex_lock(&one_sender);
    atomic_store(&waiting, &outgoing);
    wake_thinwire();
    mutex_lock(&outgoing.taken);
    mutex_unlock(&one_sender);
    return outgoing.result;
}

size_t hal_take_outgoing(uint8_t *packet, size_t capacity)
{
    outgoing_t *outgoing = atomic_exchange(&waiting, NULL);
    if (!outgoing)
        return 0;
    size_t length = outgoing->length <= capacity ? outgoing->length : 0;
    memcpy(packet, outgoing->packet, length);
    outgoing->result = length > 0 ? 0 : -EMSGSIZE;
    mutex_unlock(&outgoing->taken);
    return length;
}

void hal_deliver(const uint8_t *packet, size_t length)
{
    if (application_receiver)
        application_receiver(packet, length);
}

void hal_sleep(uint32_t milliseconds)
{
    static ztimer_t timeout;
    if (milliseconds == 0)
        return;
    ztimer_set_timeout_flag(ZTIMER_MSEC, &timeout, milliseconds);
    thread_flags_wait_any(FLAG_WAKE | THREAD_FLAG_TIMEOUT);
    ztimer_remove(ZTIMER_MSEC, &timeout);
}
