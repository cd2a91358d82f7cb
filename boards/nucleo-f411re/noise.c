/* The temperature sensor, sampled far too briefly, so that the low bits are as unsteady as they get. */
#include "board.h"

#define STARTUP_MICROSECONDS 10

uint32_t hal_noise(void)
{
    clock_enable(&RCC->APB2ENR, RCC_APB2ENR_ADC1);
    ADC_CCR = ADC_CCR_ADCPRE_DIV4 | ADC_CCR_TSVREFE;
    ADC1->SQR3 = ADC_CHANNEL_TEMPERATURE;
    ADC1->CR2 = ADC_CR2_ADON;
    hal_delay(STARTUP_MICROSECONDS);
    ADC1->CR2 = ADC_CR2_ADON | ADC_CR2_SWSTART;
    /* QEMU converts at once and never says so. */
    if (!is_qemu())
        await_bits(&ADC1->SR, ADC_SR_EOC);
    uint32_t sample = ADC1->DR;
    ADC1->CR2 = 0;
    ADC_CCR = ADC_CCR_ADCPRE_DIV4;
    return sample;
}
