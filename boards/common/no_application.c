/* For boards on which no application is written in C. */
#include "hal.h"

void hal_deliver(const uint8_t *packet, size_t length)
{
    (void)packet;
    (void)length;
}

size_t hal_take_outgoing(uint8_t *packet, size_t capacity)
{
    (void)packet;
    (void)capacity;
    return 0;
}
