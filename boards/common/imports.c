/* The boundary between the module and the board. Every address and range is checked here. */
#include "imports.h"

#include <string.h>

#include "hal.h"
#include "module.h"
#include "runtime.h"

/* WAMR passes each import its environment first. With one instance, none needs it. */
#define ENVIRONMENT wasm_exec_env_t environment __attribute__((unused))

#define FAILED (-1)

static void require(bool condition)
{
    if (!condition)
        hal_trap(HAL_TRAP_BAD_ARGUMENT);
}

static bool is_in_storage(uint32_t bank, uint32_t offset, uint32_t length)
{
    return bank < HAL_STORAGE_BANKS && length <= HAL_STORAGE_BANK_BYTES && offset <= HAL_STORAGE_BANK_BYTES - length;
}

static uint64_t now(ENVIRONMENT)
{
    return hal_now();
}

static void delay(ENVIRONMENT, uint32_t microseconds)
{
    hal_delay(microseconds);
}

static int32_t uart_read(ENVIRONMENT, uint32_t address, uint32_t capacity)
{
    return hal_uart_read(runtime_bytes(address, capacity), capacity);
}

static void uart_write(ENVIRONMENT, uint32_t address, uint32_t length)
{
    hal_uart_write(runtime_bytes(address, length), length);
}

static int32_t spi_transfer(ENVIRONMENT, uint32_t address, uint32_t length)
{
    return hal_spi_transfer(runtime_bytes(address, length), length) ? 0 : FAILED;
}

static void radio_reset(ENVIRONMENT, uint32_t level)
{
    require(level <= HAL_RESET_FLOATING);
    hal_radio_reset(level);
}

static void radio_antenna(ENVIRONMENT, uint32_t transmitting)
{
    hal_radio_antenna(transmitting);
}

static int32_t radio_interrupt(ENVIRONMENT)
{
    return hal_radio_interrupt();
}

static int32_t storage_size(ENVIRONMENT)
{
    return HAL_STORAGE_BANK_BYTES;
}

static void storage_read(ENVIRONMENT, uint32_t bank, uint32_t offset, uint32_t address, uint32_t length)
{
    require(is_in_storage(bank, offset, length));
    hal_storage_read(bank, offset, runtime_bytes(address, length), length);
}

static int32_t storage_write(ENVIRONMENT, uint32_t bank, uint32_t offset, uint32_t address, uint32_t length)
{
    const uint8_t *bytes = runtime_bytes(address, length);
    if (!is_in_storage(bank, offset, length) || (offset | length) % sizeof(uint32_t) != 0)
        return FAILED;
    return hal_storage_write(bank, offset, bytes, length) ? 0 : FAILED;
}

static int32_t storage_erase(ENVIRONMENT, uint32_t bank)
{
    return bank < HAL_STORAGE_BANKS && hal_storage_erase(bank) ? 0 : FAILED;
}

static int32_t noise(ENVIRONMENT)
{
    return hal_noise();
}

static void build_id(ENVIRONMENT, uint32_t address)
{
    static const uint8_t ID[] = {MODULE_BUILD_ID};
    memcpy(runtime_bytes(address, sizeof ID), ID, sizeof ID);
}

static int32_t last_fault(ENVIRONMENT, uint32_t address)
{
    hal_fault_t fault = hal_last_fault();
    memcpy(runtime_bytes(address, sizeof fault), &fault, sizeof fault);
    return fault.kind;
}

static void restart(ENVIRONMENT)
{
    hal_restart();
}

static void deliver(ENVIRONMENT, uint32_t address, uint32_t length)
{
    hal_deliver(runtime_bytes(address, length), length);
}

static int32_t take_outgoing(ENVIRONMENT, uint32_t address, uint32_t capacity)
{
    return hal_take_outgoing(runtime_bytes(address, capacity), capacity);
}

/* Not constant, since WAMR sorts it. */
static NativeSymbol imports[] = {
    {"now", now, "()I", NULL},
    {"delay", delay, "(i)", NULL},
    {"uartRead", uart_read, "(ii)i", NULL},
    {"uartWrite", uart_write, "(ii)", NULL},
    {"spiTransfer", spi_transfer, "(ii)i", NULL},
    {"radioReset", radio_reset, "(i)", NULL},
    {"radioAntenna", radio_antenna, "(i)", NULL},
    {"radioInterrupt", radio_interrupt, "()i", NULL},
    {"storageSize", storage_size, "()i", NULL},
    {"storageRead", storage_read, "(iiii)", NULL},
    {"storageWrite", storage_write, "(iiii)i", NULL},
    {"storageErase", storage_erase, "(i)i", NULL},
    {"noise", noise, "()i", NULL},
    {"buildId", build_id, "(i)", NULL},
    {"lastFault", last_fault, "(i)i", NULL},
    {"restart", restart, "()", NULL},
    {"deliver", deliver, "(ii)", NULL},
    {"takeOutgoing", take_outgoing, "(ii)i", NULL},
};

bool imports_register(void)
{
    return wasm_runtime_register_natives("hal", imports, sizeof imports / sizeof *imports);
}
