/* The STM32F411's registers that this board uses, named as in ST's reference manual RM0383. */
#pragma once

#include <stdint.h>

#define BIT(n) (1u << (n))

typedef volatile struct {
    uint32_t CR, PLLCFGR, CFGR, CIR, reserved0[8];
    uint32_t AHB1ENR, AHB2ENR, reserved1[2], APB1ENR, APB2ENR, reserved2[10];
    uint32_t BDCR, CSR;
} rcc_t;
#define RCC ((rcc_t *)0x40023800)
#define RCC_CR_HSEON BIT(16)
#define RCC_CR_HSERDY BIT(17)
#define RCC_CR_HSEBYP BIT(18)
#define RCC_CR_PLLON BIT(24)
#define RCC_CR_PLLRDY BIT(25)
#define RCC_PLLCFGR_M(divisor) (divisor)
#define RCC_PLLCFGR_N(factor) ((factor) << 6)
#define RCC_PLLCFGR_P(divisor) (((divisor) / 2 - 1) << 16)
#define RCC_PLLCFGR_SRC_HSE BIT(22)
#define RCC_PLLCFGR_Q(divisor) ((divisor) << 24)
#define RCC_PLLCFGR_RESERVED 0xf0bc8000
#define RCC_CFGR_SW_PLL 2u
#define RCC_CFGR_SWS_PLL (2u << 2)
#define RCC_CFGR_PPRE1_DIV2 (4u << 10)
#define RCC_AHB1ENR_GPIOA BIT(0)
#define RCC_AHB1ENR_GPIOB BIT(1)
#define RCC_AHB1ENR_GPIOC BIT(2)
#define RCC_APB1ENR_TIM2 BIT(0)
#define RCC_APB1ENR_USART2 BIT(17)
#define RCC_APB1ENR_PWR BIT(28)
#define RCC_APB2ENR_ADC1 BIT(8)
#define RCC_APB2ENR_SPI1 BIT(12)
#define RCC_APB2ENR_SYSCFG BIT(14)
#define RCC_CSR_RMVF BIT(24)
#define RCC_CSR_IWDGRSTF BIT(29)

typedef volatile struct {
    uint32_t CR, CSR;
} pwr_t;
#define PWR ((pwr_t *)0x40007000)
#define PWR_CR_VOS_SCALE1 (3u << 14)
#define PWR_CSR_VOSRDY BIT(14)

typedef volatile struct {
    uint32_t ACR, KEYR, OPTKEYR, SR, CR;
} flash_t;
#define FLASH ((flash_t *)0x40023c00)
#define FLASH_ACR_LATENCY(wait_states) (wait_states)
#define FLASH_ACR_PRFTEN BIT(8)
#define FLASH_ACR_ICEN BIT(9)
#define FLASH_ACR_DCEN BIT(10)
#define FLASH_ACR_DCRST BIT(12)
#define FLASH_KEY1 0x45670123
#define FLASH_KEY2 0xcdef89ab
/* OPERR, WRPERR, PGAERR, PGPERR, PGSERR and RDERR. */
#define FLASH_SR_ERRORS 0x1f2u
#define FLASH_SR_BSY BIT(16)
#define FLASH_CR_PG BIT(0)
#define FLASH_CR_SER BIT(1)
#define FLASH_CR_SNB(sector) ((sector) << 3)
#define FLASH_CR_PSIZE_32 (2u << 8)
#define FLASH_CR_STRT BIT(16)
#define FLASH_CR_LOCK BIT(31)

typedef volatile struct {
    uint32_t MODER, OTYPER, OSPEEDR, PUPDR, IDR, ODR, BSRR, LCKR, AFR[2];
} gpio_t;
#define GPIOA ((gpio_t *)0x40020000)
#define GPIOB ((gpio_t *)0x40020400)
#define GPIOC ((gpio_t *)0x40020800)

typedef volatile struct {
    uint32_t SR, DR, BRR, CR1;
} usart_t;
#define USART2 ((usart_t *)0x40004400)
#define USART_SR_ORE BIT(3)
#define USART_SR_RXNE BIT(5)
#define USART_SR_TC BIT(6)
#define USART_SR_TXE BIT(7)
#define USART_CR1_RE BIT(2)
#define USART_CR1_TE BIT(3)
#define USART_CR1_RXNEIE BIT(5)
#define USART_CR1_UE BIT(13)

typedef volatile struct {
    uint32_t CR1, CR2, SR, DR;
} spi_t;
#define SPI1 ((spi_t *)0x40013000)
#define SPI_CR1_MSTR BIT(2)
#define SPI_CR1_BR_DIV16 (3u << 3)
#define SPI_CR1_SPE BIT(6)
#define SPI_CR1_SSI BIT(8)
#define SPI_CR1_SSM BIT(9)
#define SPI_SR_RXNE BIT(0)

typedef volatile struct {
    uint32_t CR1, CR2, SMCR, DIER, SR, EGR, CCMR1, CCMR2, CCER, CNT, PSC, ARR;
} tim_t;
#define TIM2 ((tim_t *)0x40000000)
#define TIM_CR1_CEN BIT(0)
#define TIM_EGR_UG BIT(0)

typedef volatile struct {
    uint32_t SR, CR1, CR2, SMPR1, SMPR2, JOFR[4], HTR, LTR, SQR1, SQR2, SQR3, JSQR, JDR[4], DR;
} adc_t;
#define ADC1 ((adc_t *)0x40012000)
#define ADC_CCR (*(volatile uint32_t *)0x40012304)
#define ADC_SR_EOC BIT(1)
#define ADC_CR2_ADON BIT(0)
#define ADC_CR2_SWSTART BIT(30)
#define ADC_CCR_ADCPRE_DIV4 (1u << 16)
#define ADC_CCR_TSVREFE BIT(23)
#define ADC_CHANNEL_TEMPERATURE 18

typedef volatile struct {
    uint32_t KR, PR, RLR, SR;
} iwdg_t;
#define IWDG ((iwdg_t *)0x40003000)
#define IWDG_KR_UNLOCK 0x5555
#define IWDG_KR_RELOAD 0xaaaa
#define IWDG_KR_START 0xcccc
#define IWDG_PR_DIV256 6
#define IWDG_RLR_LONGEST 0xfff

typedef volatile struct {
    uint32_t IMR, EMR, RTSR, FTSR, SWIER, PR;
} exti_t;
#define EXTI ((exti_t *)0x40013c00)
#define SYSCFG_EXTICR ((volatile uint32_t *)0x40013808)

enum {
    IRQ_EXTI3 = 9,
    IRQ_USART2 = 38,
    IRQ_EXTI15_10 = 40,
    IRQ_COUNT
};

/* The rest belongs to the processor: ARMv7-M Architecture Reference Manual, chapter B3. */

typedef volatile struct {
    uint32_t CSR, RVR, CVR;
} systick_t;
#define SYSTICK ((systick_t *)0xe000e010)
#define SYSTICK_CSR_ENABLE BIT(0)
#define SYSTICK_CSR_TICKINT BIT(1)
#define SYSTICK_CSR_CLKSOURCE BIT(2)

#define NVIC_ISER ((volatile uint32_t *)0xe000e100)
#define NVIC_ICER ((volatile uint32_t *)0xe000e180)

#define SCB_AIRCR (*(volatile uint32_t *)0xe000ed0c)
#define SCB_AIRCR_SYSRESETREQ 0x05fa0004
#define SCB_CFSR (*(volatile uint32_t *)0xe000ed28)
#define SCB_CFSR_DACCVIOL BIT(1)
#define SCB_CFSR_MSTKERR BIT(4)
#define SCB_CFSR_STKERR BIT(12)
#define SCB_CFSR_UNDEFINSTR BIT(16)

typedef volatile struct {
    uint32_t TYPE, CTRL, RNR, RBAR, RASR;
} mpu_t;
#define MPU ((mpu_t *)0xe000ed90)
#define MPU_CTRL_ENABLE BIT(0)
#define MPU_CTRL_PRIVDEFENA BIT(2)
#define MPU_RASR_ENABLE BIT(0)
#define MPU_RASR_SIZE(bytes) ((__builtin_ctz(bytes) - 1) << 1)
#define MPU_RASR_XN BIT(28)

static inline void irq_enable(unsigned irq)
{
    NVIC_ISER[irq / 32] = BIT(irq % 32);
}

static inline void interrupts_mask(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

static inline void interrupts_unmask(void)
{
    __asm__ volatile("cpsie i" ::: "memory");
}

static inline void barrier(void)
{
    __asm__ volatile("dsb\n isb" ::: "memory");
}
