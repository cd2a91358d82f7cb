/*
 * What a board provides. imports.c hands these to the module, whose side is assembly/link/hal.ts.
 * Pointers and storage ranges are checked before they get here.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HAL_UART_BAUD 115200
/* Holds the longest request, however long a key exchange takes: the host sends one at a time. A power of two. */
#define HAL_UART_RING_BYTES 4096
#define HAL_STORAGE_BANKS 2
#define HAL_STORAGE_BANK_BYTES 16384

typedef enum {
    HAL_RESET_LOW,
    HAL_RESET_HIGH,
    HAL_RESET_FLOATING
} hal_reset_level_t;

typedef enum {
    HAL_FAULT_NONE,
    /* The detail is the processor's fault status register, or a signal's number. */
    HAL_FAULT_PROCESSOR,
    /* The detail is a hal_trap_t. */
    HAL_FAULT_TRAP,
    HAL_FAULT_WATCHDOG,
} hal_fault_kind_t;

typedef enum {
    HAL_TRAP_OUT_OF_BOUNDS = 1,
    /* `unreachable`, a division by zero or a bad function reference. */
    HAL_TRAP_OTHER,
    /* The module passed an import a range outside its memory or outside storage. */
    HAL_TRAP_BAD_ARGUMENT,
    /* WAMR could not load the module or call it. */
    HAL_TRAP_RUNTIME,
} hal_trap_t;

typedef struct {
    uint32_t kind;
    uint32_t pc;
    uint32_t detail;
} hal_fault_t;

/* Milliseconds since boot. */
uint64_t hal_now(void);
void hal_delay(uint32_t microseconds);
/* Returns early when the UART has a byte or DIO0 or DIO1 rises. Also feeds the watchdog. */
void hal_sleep(uint32_t milliseconds);

/* Never blocks. */
size_t hal_uart_read(uint8_t *bytes, size_t capacity);
void hal_uart_write(const uint8_t *bytes, size_t length);

/* Exchanges the bytes in place, with NSS low throughout. False if the bus is stuck. */
bool hal_spi_transfer(uint8_t *bytes, size_t length);
void hal_radio_reset(hal_reset_level_t level);
/* Turns the antenna switch to the transmitter or to the receiver. */
void hal_radio_antenna(bool transmitting);
/* DIO0 in bit 0 and DIO1 in bit 1. */
uint32_t hal_radio_interrupt(void);

void hal_storage_read(unsigned bank, size_t offset, uint8_t *bytes, size_t length);
/* Only clears bits. The offset and the length are multiples of four. */
bool hal_storage_write(unsigned bank, size_t offset, const uint8_t *bytes, size_t length);
bool hal_storage_erase(unsigned bank);

/* One raw ADC sample. */
uint32_t hal_noise(void);

/* What ended the previous run. */
hal_fault_t hal_last_fault(void);
/* Records a trap for the next run, and restarts. */
_Noreturn void hal_trap(hal_trap_t trap);
_Noreturn void hal_restart(void);

/* Packets to and from an application written in C. */
void hal_deliver(const uint8_t *packet, size_t length);
size_t hal_take_outgoing(uint8_t *packet, size_t capacity);

/* The other way round: a board calls this once it is ready. It loads the module and polls it for ever. */
_Noreturn void runtime_run(void);
