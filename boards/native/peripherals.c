/* Time, noise, and a radio connector with nothing on it. */
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "native.h"

#define ADC_MASK 0xfff

uint64_t hal_now(void)
{
    static uint64_t boot;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    uint64_t now = (uint64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
    if (boot == 0)
        boot = now;
    return now - boot;
}

void hal_delay(uint32_t microseconds)
{
    usleep(microseconds);
}

uint32_t hal_noise(void)
{
    uint32_t sample;
    if (getrandom(&sample, sizeof sample, 0) != sizeof sample)
        die("getrandom");
    return sample & ADC_MASK;
}

bool hal_spi_transfer(uint8_t *bytes, size_t length)
{
    memset(bytes, 0, length);
    return true;
}

void hal_radio_reset(hal_reset_level_t level)
{
    (void)level;
}

void hal_radio_antenna(bool transmitting)
{
    (void)transmitting;
}

uint32_t hal_radio_interrupt(void)
{
    return 0;
}
