/* Faults, traps and the watchdog all end in a restart, and the next run learns why. */
#include "board.h"
#include "module.h"

#define RECORD_VALID 0x7ab1e5ed
/* The index of the return address among the registers that an exception pushes. */
#define FRAME_PC 6
/* UDF holds its number in the low byte. */
#define UDF_MASK 0xff00
#define UDF_OPCODE 0xde00

static __attribute__((section(".kept"))) volatile struct {
    uint32_t valid;
    hal_fault_t fault;
} record;

static hal_fault_t last_fault;

/* The guard is both the end of linear memory and the floor of the stack. */
static void protect_guard(void)
{
    MPU->RNR = 0;
    MPU->RBAR = (uint32_t)stack_guard;
    MPU->RASR = MPU_RASR_XN | MPU_RASR_SIZE(MODULE_GUARD_BYTES) | MPU_RASR_ENABLE;
    MPU->CTRL = MPU_CTRL_ENABLE | MPU_CTRL_PRIVDEFENA;
    barrier();
}

/* 32 s at the oscillator's typical 32 kHz: longer than a sector erase or a 2048-bit key exchange. */
static void start_watchdog(void)
{
    IWDG->KR = IWDG_KR_START;
    IWDG->KR = IWDG_KR_UNLOCK;
    IWDG->PR = IWDG_PR_DIV256;
    IWDG->RLR = IWDG_RLR_LONGEST;
    watchdog_feed();
}

void fault_start(void)
{
    if (RCC->CSR & RCC_CSR_IWDGRSTF)
        last_fault.kind = HAL_FAULT_WATCHDOG;
    else if (record.valid == RECORD_VALID)
        last_fault = record.fault;
    record.valid = 0;
    RCC->CSR |= RCC_CSR_RMVF;
    protect_guard();
    start_watchdog();
}

void watchdog_feed(void)
{
    IWDG->KR = IWDG_KR_RELOAD;
}

hal_fault_t hal_last_fault(void)
{
    return last_fault;
}

void hal_restart(void)
{
    uart_flush();
    barrier();
    SCB_AIRCR = SCB_AIRCR_SYSRESETREQ;
    for (;;)
        barrier();
}

static _Noreturn void record_and_restart(hal_fault_kind_t kind, uint32_t pc, uint32_t detail)
{
    record.fault = (hal_fault_t){kind, pc, detail};
    record.valid = RECORD_VALID;
    hal_restart();
}

void hal_trap(hal_trap_t trap)
{
    record_and_restart(HAL_FAULT_TRAP, (uint32_t)__builtin_return_address(0), trap);
}

__attribute__((used)) _Noreturn void examine_fault(const uint32_t *frame)
{
    uint32_t status = SCB_CFSR;
    if (status & (SCB_CFSR_MSTKERR | SCB_CFSR_STKERR))
        record_and_restart(HAL_FAULT_PROCESSOR, 0, status);
    uint32_t pc = frame[FRAME_PC];
    if (status & SCB_CFSR_DACCVIOL)
        record_and_restart(HAL_FAULT_TRAP, pc, HAL_TRAP_OUT_OF_BOUNDS);
    if ((status & SCB_CFSR_UNDEFINSTR) && (*(const uint16_t *)pc & UDF_MASK) == UDF_OPCODE)
        record_and_restart(HAL_FAULT_TRAP, pc, *(const uint8_t *)pc);
    record_and_restart(HAL_FAULT_PROCESSOR, pc, status);
}

/* The stack may be what failed, so go on at its top. The frames that this overwrites will never return. */
__attribute__((naked)) void fault_handler(void)
{
    __asm__("mov r0, sp\n"
            "movw r1, #:lower16:stack_top\n"
            "movt r1, #:upper16:stack_top\n"
            "mov sp, r1\n"
            "b examine_fault");
}
