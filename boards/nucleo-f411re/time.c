/* TIM2 counts microseconds without interrupts. SysTick runs only to end a sleep. */
#include "board.h"

#define MICROSECONDS_PER_SECOND 1000000
#define MICROSECONDS_PER_MILLISECOND 1000
/* SysTick has 24 bits. Waking this often also keeps the watchdog fed and TIM2's wrap in sight. */
#define LONGEST_NAP_MILLISECONDS 90

static uint64_t milliseconds;
/* TIM2's count when `milliseconds` was exact. */
static uint32_t counted_until;

void time_start(void)
{
    clock_enable(&RCC->APB1ENR, RCC_APB1ENR_TIM2);
    TIM2->PSC = clock_rates.timer_hz / MICROSECONDS_PER_SECOND - 1;
    TIM2->ARR = UINT32_MAX;
    TIM2->EGR = TIM_EGR_UG;
    TIM2->CR1 = TIM_CR1_CEN;
    counted_until = TIM2->CNT;
}

uint64_t hal_now(void)
{
    uint32_t elapsed = (TIM2->CNT - counted_until) / MICROSECONDS_PER_MILLISECOND;
    counted_until += elapsed * MICROSECONDS_PER_MILLISECOND;
    return milliseconds += elapsed;
}

void hal_delay(uint32_t microseconds)
{
    uint32_t start = TIM2->CNT;
    while (TIM2->CNT - start <= microseconds) {
    }
}

void systick_handler(void)
{
    SYSTICK->CSR = 0;
}

/* With interrupts masked, one that comes after the caller's last look still ends the nap. */
static void nap(uint32_t duration)
{
    SYSTICK->RVR = clock_rates.core_hz / 1000 * duration - 1;
    SYSTICK->CVR = 0;
    SYSTICK->CSR = SYSTICK_CSR_ENABLE | SYSTICK_CSR_TICKINT | SYSTICK_CSR_CLKSOURCE;
    __asm__ volatile("dsb\n wfi" ::: "memory");
    SYSTICK->CSR = 0;
}

void hal_sleep(uint32_t duration)
{
    uint64_t deadline = hal_now() + duration;
    for (bool awake = false; !awake;) {
        watchdog_feed();
        interrupts_mask();
        uint64_t now = hal_now();
        awake = radio_take_edge() || uart_has_input() || now >= deadline;
        if (!awake)
            nap(deadline - now < LONGEST_NAP_MILLISECONDS ? deadline - now : LONGEST_NAP_MILLISECONDS);
        interrupts_unmask();
    }
}
