/* The Nucleo-F411RE with an SX1272 shield: its pins, and what this folder's files share. */
#pragma once

#include "hal.h"
#include "registers.h"

typedef struct {
    gpio_t *port;
    unsigned number;
} pin_t;

#define PIN_UART_TX ((pin_t){GPIOA, 2})
#define PIN_UART_RX ((pin_t){GPIOA, 3})
#define PIN_SPI_SCK ((pin_t){GPIOA, 5})
#define PIN_SPI_MISO ((pin_t){GPIOA, 6})
#define PIN_SPI_MOSI ((pin_t){GPIOA, 7})
#define PIN_RADIO_NSS ((pin_t){GPIOB, 6})
#define PIN_RADIO_RESET ((pin_t){GPIOA, 0})
#define PIN_RADIO_ANTENNA ((pin_t){GPIOC, 1})
#define PIN_RADIO_DIO0 ((pin_t){GPIOA, 10})
#define PIN_RADIO_DIO1 ((pin_t){GPIOB, 3})

#define ALTERNATE_SPI1 5
#define ALTERNATE_USART2 7

/* Code that must go on while flash is being erased. */
#define RUNS_FROM_RAM __attribute__((section(".ram_code"), noinline, long_call))

/* pins.c */
typedef enum {
    PIN_INPUT,
    PIN_OUTPUT,
    PIN_ALTERNATE,
    PIN_ANALOG
} pin_mode_t;
typedef enum {
    PULL_NONE,
    PULL_UP,
    PULL_DOWN
} pin_pull_t;
void pin_configure(pin_t pin, pin_mode_t mode, pin_pull_t pull);
void pin_connect(pin_t pin, unsigned alternate_function, pin_pull_t pull);
void pin_interrupt_on_rise(pin_t pin);
void pin_write(pin_t pin, bool high);
bool pin_read(pin_t pin);

/* clock.c */
typedef struct {
    uint32_t core_hz;
    uint32_t apb1_hz;
    uint32_t timer_hz;
} clock_rates_t;
extern clock_rates_t clock_rates;
void clock_start(void);
void clock_enable(volatile uint32_t *enable_register, uint32_t peripherals);
/* QEMU models no clock controller, and its flash cannot be written. */
bool is_qemu(void);
/* Waits some milliseconds at most for all of `bits` to be set. */
bool await_bits(const volatile uint32_t *status, uint32_t bits);

/* time.c */
void time_start(void);
void systick_handler(void);

/* uart.c */
void uart_start(void);
bool uart_has_input(void);
void uart_flush(void);
RUNS_FROM_RAM void uart_handler(void);

/* radio.c */
void radio_start(void);
/* Whether DIO0 or DIO1 has risen since the last call. */
bool radio_take_edge(void);
void radio_handler(void);

/* storage.c */
void storage_start(void);

/* fault.c */
void fault_start(void);
void watchdog_feed(void);
void fault_handler(void);

/* From link.ld. */
extern uint32_t stack_guard[], stack_bottom[], stack_top[];
