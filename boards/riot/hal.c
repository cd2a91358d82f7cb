/* hal.h on RIOT's drivers. The native board has no radio and no ADC. */
#include <string.h>

#include "periph/flashpage.h"
#include "periph/pm.h"
#include "periph/uart.h"
#include "port.h"
#include "tsrb.h"
#include "ztimer.h"

#define HOST_UART UART_DEV(0)

#ifdef BOARD_NUCLEO_F411RE
#include "periph/adc.h"
#include "periph/gpio.h"
#include "periph/spi.h"

/* Sectors 6 and 7, as without RIOT. */
#define FIRST_BANK_PAGE 6
#define RADIO_SPI SPI_DEV(0)
#define RADIO_NSS GPIO_PIN(PORT_B, 6)
#define RADIO_RESET GPIO_PIN(PORT_A, 0)
#define RADIO_ANTENNA GPIO_PIN(PORT_C, 1)
#define RADIO_DIO0 GPIO_PIN(PORT_A, 10)
#define RADIO_DIO1 GPIO_PIN(PORT_B, 3)
/* Arduino pin A2, which is left floating. */
#define NOISE_LINE ADC_LINE(2)

static void on_radio_edge(void *argument)
{
    (void)argument;
    wake_thinwire();
}

static void start_peripherals(void)
{
    spi_init_cs(RADIO_SPI, RADIO_NSS);
    gpio_init(RADIO_ANTENNA, GPIO_OUT);
    gpio_init_int(RADIO_DIO0, GPIO_IN_PD, GPIO_RISING, on_radio_edge, NULL);
    gpio_init_int(RADIO_DIO1, GPIO_IN_PD, GPIO_RISING, on_radio_edge, NULL);
    adc_init(NOISE_LINE);
}

bool hal_spi_transfer(uint8_t *bytes, size_t length)
{
    spi_acquire(RADIO_SPI, RADIO_NSS, SPI_MODE_0, SPI_CLK_5MHZ);
    spi_transfer_bytes(RADIO_SPI, RADIO_NSS, false, bytes, bytes, length);
    spi_release(RADIO_SPI);
    return true;
}

void hal_radio_reset(hal_reset_level_t level)
{
    gpio_init(RADIO_RESET, level == HAL_RESET_FLOATING ? GPIO_IN : GPIO_OUT);
    gpio_write(RADIO_RESET, level == HAL_RESET_HIGH);
}

void hal_radio_antenna(bool transmitting)
{
    gpio_write(RADIO_ANTENNA, transmitting);
}

uint32_t hal_radio_interrupt(void)
{
    return (gpio_read(RADIO_DIO0) ? 1 : 0) | (gpio_read(RADIO_DIO1) ? 2 : 0);
}

uint32_t hal_noise(void)
{
    return adc_sample(NOISE_LINE, ADC_RES_12BIT);
}
#else
_Static_assert(sizeof(void *) == 8, "the library is for x86-64; use a RIOT in which BOARD=native means native64");

#define FIRST_BANK_PAGE 0

/* The emulated flash starts as zeros. */
static void start_peripherals(void)
{
    for (unsigned bank = 0; bank < HAL_STORAGE_BANKS; bank++)
        hal_storage_erase(bank);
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

uint32_t hal_noise(void)
{
    return 0;
}
#endif

static uint8_t ring_bytes[HAL_UART_RING_BYTES];
static tsrb_t ring = TSRB_INIT(ring_bytes);

static void on_byte(void *argument, uint8_t byte)
{
    (void)argument;
    tsrb_add_one(&ring, byte);
    wake_thinwire();
}

void board_start(void)
{
    ztimer_acquire(ZTIMER_MSEC);
    start_peripherals();
    uart_init(HOST_UART, HAL_UART_BAUD, on_byte, NULL);
}

uint64_t hal_now(void)
{
    static uint64_t now;
    return now += (uint32_t)(ztimer_now(ZTIMER_MSEC) - (uint32_t)now);
}

void hal_delay(uint32_t microseconds)
{
    ztimer_sleep(ZTIMER_USEC, microseconds);
}

size_t hal_uart_read(uint8_t *bytes, size_t capacity)
{
    return tsrb_get(&ring, bytes, capacity);
}

void hal_uart_write(const uint8_t *bytes, size_t length)
{
    uart_write(HOST_UART, bytes, length);
}

static uint8_t *bank_at(unsigned bank, size_t offset)
{
    return (uint8_t *)flashpage_addr(FIRST_BANK_PAGE + bank) + offset;
}

void hal_storage_read(unsigned bank, size_t offset, uint8_t *bytes, size_t length)
{
    memcpy(bytes, bank_at(bank, offset), length);
}

bool hal_storage_write(unsigned bank, size_t offset, const uint8_t *bytes, size_t length)
{
    /* RIOT wants the source aligned too. */
    for (size_t done = 0; done < length; done += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, bytes + done, sizeof word);
        flashpage_write(bank_at(bank, offset + done), &word, sizeof word);
    }
    return true;
}

bool hal_storage_erase(unsigned bank)
{
    flashpage_erase(FIRST_BANK_PAGE + bank);
    return true;
}

/* Faults and traps go to RIOT's own handler, which keeps no record. */
hal_fault_t hal_last_fault(void)
{
    return (hal_fault_t){.kind = HAL_FAULT_NONE};
}

void hal_trap(hal_trap_t trap)
{
    (void)trap;
    hal_restart();
}

void hal_restart(void)
{
    for (;;)
        pm_reboot();
}
