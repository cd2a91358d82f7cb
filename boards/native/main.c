/*
 * firmware STORAGE_FILE
 *
 * A restart executes the program again, with the pseudo-terminal's descriptor and the fault as
 * further arguments, so that nothing else survives it.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>
#include <unistd.h>

#include "module.h"
#include "native.h"

#define WATCHDOG_SECONDS 32
/* The compiler puts a trap's number behind the two bytes of UD2. */
#define TRAP_NUMBER_OFFSET 2
#define HEX_DIGITS 8

enum {
    ARGUMENT_STORAGE = 1,
    ARGUMENT_TERMINAL,
    ARGUMENT_KIND,
    ARGUMENT_PC,
    ARGUMENT_DETAIL,
    ARGUMENTS
};

static char **arguments;
static int terminal;
static hal_fault_t last_fault;

void die(const char *what)
{
    perror(what);
    exit(EXIT_FAILURE);
}

/* A signal handler may not call snprintf. */
static char *format_hex(char text[HEX_DIGITS + 1], uint32_t value)
{
    for (int i = HEX_DIGITS - 1; i >= 0; i--, value >>= 4)
        text[i] = "0123456789abcdef"[value & 0xf];
    return text;
}

static _Noreturn void restart_after(hal_fault_kind_t kind, uint32_t pc, uint32_t detail)
{
    static char text[ARGUMENTS][HEX_DIGITS + 1];
    char *next[ARGUMENTS + 1] = {
        arguments[0],
        [ARGUMENT_STORAGE] = arguments[ARGUMENT_STORAGE],
        [ARGUMENT_TERMINAL] = format_hex(text[ARGUMENT_TERMINAL], terminal),
        [ARGUMENT_KIND] = format_hex(text[ARGUMENT_KIND], kind),
        [ARGUMENT_PC] = format_hex(text[ARGUMENT_PC], pc),
        [ARGUMENT_DETAIL] = format_hex(text[ARGUMENT_DETAIL], detail),
    };
    alarm(0);
    execv("/proc/self/exe", next);
    _exit(EXIT_FAILURE);
}

/* Only the module's faults are survived. One in C is a bug, so it ends the process as usual. */
static void handle_signal(int number, siginfo_t *information, void *context)
{
    (void)information;
    const uint8_t *pc = (const uint8_t *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    if (number == SIGALRM)
        restart_after(HAL_FAULT_WATCHDOG, 0, 0);
    if (pc >= module_code && pc < module_code_end)
        restart_after(HAL_FAULT_TRAP, (uintptr_t)pc, pc[TRAP_NUMBER_OFFSET]);
}

void watchdog_feed(void)
{
    alarm(WATCHDOG_SECONDS);
}

hal_fault_t hal_last_fault(void)
{
    return last_fault;
}

void hal_trap(hal_trap_t trap)
{
    restart_after(HAL_FAULT_TRAP, (uintptr_t)__builtin_return_address(0), trap);
}

void hal_restart(void)
{
    restart_after(HAL_FAULT_NONE, 0, 0);
}

static uint32_t hex_argument(int index)
{
    return strtoul(arguments[index], NULL, 16);
}

int main(int argc, char **argv)
{
    if (argc != ARGUMENT_STORAGE + 1 && argc != ARGUMENTS) {
        fprintf(stderr, "usage: %s STORAGE_FILE\n", argv[0]);
        return EXIT_FAILURE;
    }
    arguments = argv;
    bool restarted = argc == ARGUMENTS;
    if (restarted)
        last_fault =
            (hal_fault_t){hex_argument(ARGUMENT_KIND), hex_argument(ARGUMENT_PC), hex_argument(ARGUMENT_DETAIL)};
    storage_start(argv[ARGUMENT_STORAGE]);
    terminal = uart_start(restarted ? (int)hex_argument(ARGUMENT_TERMINAL) : -1);

    /* A signal that stayed blocked in its handler would stay blocked after the restart. */
    struct sigaction action = {.sa_sigaction = handle_signal, .sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESETHAND};
    sigaction(SIGILL, &action, NULL);
    sigaction(SIGALRM, &action, NULL);
    watchdog_feed();
    runtime_run();
}
