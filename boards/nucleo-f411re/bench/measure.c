/*
 * Takes main.c's place in the image that host/firmware/measure.ts runs in QEMU, where TIM2 counts
 * instructions. Prints lines of a name and numbers in hexadecimal, then ends QEMU.
 */
#include <string.h>

#include "../board.h"
#include "loader.h"
#include "module.h"
#include "runtime.h"

#define STACK_PAINT 0x5ca1ab1e

/* A label to print, and the names of exports. `prepare` and `check` may be missing from the module. */
typedef struct {
    const char *label, *run, *prepare, *check;
} operation_t;

static const operation_t OPERATIONS[] = {MODULE_OPERATIONS};

static void print_line(const char *name, const uint32_t *numbers, size_t count)
{
    hal_uart_write((const uint8_t *)name, strlen(name));
    for (size_t i = 0; i < count; i++) {
        hal_uart_write((const uint8_t *)" ", 1);
        for (int shift = 28; shift >= 0; shift -= 4)
            hal_uart_write((const uint8_t *)&"0123456789abcdef"[numbers[i] >> shift & 0xf], 1);
    }
    hal_uart_write((const uint8_t *)"\n", 1);
}

static void paint_stack(void)
{
    uint32_t *in_use;
    __asm__("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_bottom; word < in_use; word++)
        *word = STACK_PAINT;
}

static uint32_t stack_bytes_used(void)
{
    const uint32_t *word = stack_bottom;
    while (*word == STACK_PAINT)
        word++;
    return (stack_top - word) * sizeof *word;
}

/* The profiler finds the start and the end of an operation by this function's address. */
__attribute__((noipa)) uint32_t read_instruction_counter(void)
{
    return TIM2->CNT;
}

static int32_t call_if_present(const char *name, int32_t otherwise)
{
    wasm_function_inst_t function = runtime_find(name);
    return function ? runtime_call(function) : otherwise;
}

static void measure(const operation_t *operation)
{
    wasm_function_inst_t run = runtime_find(operation->run);
    call_if_present(operation->prepare, 0);
    paint_stack();
    uint32_t start = read_instruction_counter();
    runtime_call(run);
    uint32_t instructions = read_instruction_counter() - start;
    uint32_t stack_bytes = stack_bytes_used();
    print_line(operation->label, (uint32_t[]){instructions, stack_bytes, call_if_present(operation->check, true)}, 3);
}

int main(void)
{
    fault_start();
    clock_start();
    uart_start();
    TIM2->ARR = UINT32_MAX;
    TIM2->CR1 = TIM_CR1_CEN;

    hal_fault_t fault = hal_last_fault();
    if (fault.kind != HAL_FAULT_NONE) {
        print_line("!fault", (uint32_t[]){fault.kind, fault.pc, fault.detail}, 3);
    } else {
        runtime_load();
        call_if_present("setup", 0);
        for (size_t i = 0; i < sizeof OPERATIONS / sizeof *OPERATIONS; i++)
            measure(&OPERATIONS[i]);
        print_line("!done", (uint32_t[]){loader_spare_bytes()}, 1);
    }
    /* QEMU's semihosting call SYS_EXIT, with ADP_Stopped_ApplicationExit. */
    __asm__ volatile("movs r0, #0x18\n movw r1, #0x0026\n movt r1, #0x2\n bkpt 0xab");
}
