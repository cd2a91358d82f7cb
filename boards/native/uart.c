#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include "native.h"

/* Nothing signals that a host has opened the terminal, so look this often. */
#define UNPLUGGED_POLL_MILLISECONDS 20
#define LONGEST_NAP_MILLISECONDS 1000
/* A wire does not wait for a host that has stopped reading. */
#define WRITE_PATIENCE_MILLISECONDS 2000

static int terminal;

int uart_start(int inherited_descriptor)
{
    if (inherited_descriptor >= 0)
        return terminal = inherited_descriptor;
    terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (terminal < 0 || grantpt(terminal) != 0 || unlockpt(terminal) != 0)
        die("cannot make a pseudo-terminal");

    struct termios settings;
    int far_end = open(ptsname(terminal), O_RDWR | O_NOCTTY);
    if (far_end < 0 || tcgetattr(far_end, &settings) != 0)
        die(ptsname(terminal));
    cfmakeraw(&settings);
    tcsetattr(far_end, TCSANOW, &settings);
    close(far_end);
    printf("%s\n", ptsname(terminal));
    fflush(stdout);
    return terminal;
}

static short await_events(short events, int milliseconds)
{
    struct pollfd request = {.fd = terminal, .events = events};
    return poll(&request, 1, milliseconds) > 0 ? request.revents : 0;
}

size_t hal_uart_read(uint8_t *bytes, size_t capacity)
{
    ssize_t length = read(terminal, bytes, capacity);
    return length > 0 ? length : 0;
}

void hal_uart_write(const uint8_t *bytes, size_t length)
{
    for (size_t done = 0; done < length && await_events(POLLOUT, WRITE_PATIENCE_MILLISECONDS) == POLLOUT;) {
        ssize_t written = write(terminal, bytes + done, length - done);
        done += written > 0 ? written : 0;
    }
}

void hal_sleep(uint32_t milliseconds)
{
    uint64_t now = hal_now(), deadline = now + milliseconds;
    for (watchdog_feed(); now < deadline; watchdog_feed(), now = hal_now()) {
        int nap = deadline - now < LONGEST_NAP_MILLISECONDS ? deadline - now : LONGEST_NAP_MILLISECONDS;
        short events = await_events(POLLIN, nap);
        if (events & POLLIN)
            return;
        if (events & POLLHUP)
            poll(NULL, 0, nap < UNPLUGGED_POLL_MILLISECONDS ? nap : UNPLUGGED_POLL_MILLISECONDS);
    }
}
