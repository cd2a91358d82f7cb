/* What other RIOT threads may call. A packet is a whole IPv6 packet that the connection's selectors cover. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Runs on thinwire's thread, and must not block. The packet is valid only during the call. */
typedef void (*thinwire_receiver_t)(const uint8_t *packet, size_t length);

/* Starts thinwire's thread. Call it once. `receiver` may be NULL. */
void thinwire_start(thinwire_receiver_t receiver);

/*
 * Blocks until thinwire has taken the packet, which it does only once it is provisioned as a device.
 * Gives 0, or -EMSGSIZE. Taken is not delivered: a refusal shows in `thinwire console`.
 * Not for interrupts or the receiver.
 */
int thinwire_send(const uint8_t *packet, size_t length);
