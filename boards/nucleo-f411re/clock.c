/* 100 MHz from the ST-LINK's 8 MHz output, else from the internal oscillator, else that oscillator's own 16 MHz. */
#include "board.h"

#define MHZ 1000000u
#define HSI_HZ (16 * MHZ)
#define HSE_HZ (8 * MHZ)
#define PLL_INPUT_HZ (2 * MHZ)
#define PLL_P 4
#define PLL_Q 9
#define CORE_HZ (100 * MHZ)
/* RM0383 table 5, for 100 MHz at 3.3 V. */
#define FLASH_WAIT_STATES 3
#define LONGEST_WAIT_POLLS 50000

static const clock_rates_t PLL_RATES = {.core_hz = CORE_HZ, .apb1_hz = CORE_HZ / 2, .timer_hz = CORE_HZ};
static const clock_rates_t HSI_RATES = {.core_hz = HSI_HZ, .apb1_hz = HSI_HZ, .timer_hz = HSI_HZ};
static const clock_rates_t QEMU_RATES = {.core_hz = 168 * MHZ, .apb1_hz = HSI_HZ, .timer_hz = 1000 * MHZ};

clock_rates_t clock_rates;

bool is_qemu(void)
{
    /* A running chip has at least one oscillator on. */
    return RCC->CR == 0;
}

bool await_bits(const volatile uint32_t *status, uint32_t bits)
{
    for (unsigned i = 0; i < LONGEST_WAIT_POLLS; i++) {
        if ((*status & bits) == bits)
            return true;
    }
    return false;
}

void clock_enable(volatile uint32_t *enable_register, uint32_t peripherals)
{
    *enable_register |= peripherals;
    /* The peripheral answers only two bus cycles later. */
    (void)*enable_register;
}

static bool start_external_clock(void)
{
    RCC->CR |= RCC_CR_HSEBYP;
    RCC->CR |= RCC_CR_HSEON;
    if (await_bits(&RCC->CR, RCC_CR_HSERDY))
        return true;
    RCC->CR &= ~RCC_CR_HSEON;
    return false;
}

static bool switch_to_pll(void)
{
    uint32_t source = start_external_clock() ? RCC_PLLCFGR_SRC_HSE | RCC_PLLCFGR_M(HSE_HZ / PLL_INPUT_HZ)
                                             : RCC_PLLCFGR_M(HSI_HZ / PLL_INPUT_HZ);
    clock_enable(&RCC->APB1ENR, RCC_APB1ENR_PWR);
    PWR->CR |= PWR_CR_VOS_SCALE1;
    RCC->PLLCFGR = (RCC->PLLCFGR & RCC_PLLCFGR_RESERVED) | source | RCC_PLLCFGR_N(CORE_HZ * PLL_P / PLL_INPUT_HZ) |
                   RCC_PLLCFGR_P(PLL_P) | RCC_PLLCFGR_Q(PLL_Q);
    RCC->CR |= RCC_CR_PLLON;
    if (!await_bits(&RCC->CR, RCC_CR_PLLRDY) || !await_bits(&PWR->CSR, PWR_CSR_VOSRDY))
        return false;

    FLASH->ACR = FLASH_ACR_LATENCY(FLASH_WAIT_STATES) | FLASH_ACR_PRFTEN | FLASH_ACR_ICEN | FLASH_ACR_DCEN;
    if (!await_bits(&FLASH->ACR, FLASH_ACR_LATENCY(FLASH_WAIT_STATES)))
        return false;
    RCC->CFGR = RCC_CFGR_PPRE1_DIV2;
    RCC->CFGR = RCC_CFGR_PPRE1_DIV2 | RCC_CFGR_SW_PLL;
    if (await_bits(&RCC->CFGR, RCC_CFGR_SWS_PLL))
        return true;
    RCC->CFGR = 0;
    return false;
}

void clock_start(void)
{
    clock_rates = is_qemu() ? QEMU_RATES : switch_to_pll() ? PLL_RATES : HSI_RATES;
    clock_enable(&RCC->AHB1ENR, RCC_AHB1ENR_GPIOA | RCC_AHB1ENR_GPIOB | RCC_AHB1ENR_GPIOC);
}
