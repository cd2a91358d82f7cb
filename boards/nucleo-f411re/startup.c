#include <string.h>

#include "board.h"

/* Positions in the vector table, after the initial stack pointer. */
enum {
    VECTOR_RESET,
    VECTOR_NMI,
    VECTOR_HARD_FAULT,
    VECTOR_SYSTICK = 14,
    VECTOR_FIRST_IRQ
};

/* From link.ld. */
extern uint8_t data_image[], data_start[], data_end[], bss_start[], bss_end[];

int main(void);

void reset_handler(void)
{
    memcpy(data_start, data_image, data_end - data_start);
    memset(bss_start, 0, bss_end - bss_start);
    main();
}

/* Other faults are disabled, so they arrive as hard faults. So does a jump through an empty vector. */
static const struct {
    uint32_t *stack;
    void (*handlers[VECTOR_FIRST_IRQ + IRQ_COUNT])(void);
} VECTORS __attribute__((section(".vectors"), used)) = {
    stack_top,
    {
        [VECTOR_RESET] = reset_handler,
        [VECTOR_NMI] = fault_handler,
        [VECTOR_HARD_FAULT] = fault_handler,
        [VECTOR_SYSTICK] = systick_handler,
        [VECTOR_FIRST_IRQ + IRQ_EXTI3] = radio_handler,
        [VECTOR_FIRST_IRQ + IRQ_USART2] = uart_handler,
        [VECTOR_FIRST_IRQ + IRQ_EXTI15_10] = radio_handler,
    },
};
