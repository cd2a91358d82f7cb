/* The wires to the SX1272: SPI1 in mode 0 at 6.25 MHz, its reset, the antenna switch, and two interrupt lines. */
#include "board.h"

static volatile bool edge_seen;

void radio_start(void)
{
    clock_enable(&RCC->APB2ENR, RCC_APB2ENR_SPI1 | RCC_APB2ENR_SYSCFG);
    pin_write(PIN_RADIO_NSS, true);
    pin_configure(PIN_RADIO_NSS, PIN_OUTPUT, PULL_NONE);
    pin_configure(PIN_RADIO_ANTENNA, PIN_OUTPUT, PULL_NONE);
    pin_connect(PIN_SPI_SCK, ALTERNATE_SPI1, PULL_NONE);
    pin_connect(PIN_SPI_MOSI, ALTERNATE_SPI1, PULL_NONE);
    /* Pulled down, the inputs read as zero when there is no shield. */
    pin_connect(PIN_SPI_MISO, ALTERNATE_SPI1, PULL_DOWN);
    pin_configure(PIN_RADIO_DIO0, PIN_INPUT, PULL_DOWN);
    pin_configure(PIN_RADIO_DIO1, PIN_INPUT, PULL_DOWN);
    SPI1->CR1 = SPI_CR1_MSTR | SPI_CR1_BR_DIV16 | SPI_CR1_SSM | SPI_CR1_SSI;
    SPI1->CR1 |= SPI_CR1_SPE;

    pin_interrupt_on_rise(PIN_RADIO_DIO0);
    pin_interrupt_on_rise(PIN_RADIO_DIO1);
    irq_enable(IRQ_EXTI15_10);
    irq_enable(IRQ_EXTI3);
}

bool hal_spi_transfer(uint8_t *bytes, size_t length)
{
    /* A transfer that timed out may have finished since. */
    if (SPI1->SR & SPI_SR_RXNE)
        (void)SPI1->DR;
    size_t done = 0;
    pin_write(PIN_RADIO_NSS, false);
    while (done < length) {
        SPI1->DR = bytes[done];
        if (!await_bits(&SPI1->SR, SPI_SR_RXNE))
            break;
        bytes[done++] = SPI1->DR;
    }
    pin_write(PIN_RADIO_NSS, true);
    return done == length;
}

void hal_radio_reset(hal_reset_level_t level)
{
    if (level != HAL_RESET_FLOATING)
        pin_write(PIN_RADIO_RESET, level == HAL_RESET_HIGH);
    pin_configure(PIN_RADIO_RESET, level == HAL_RESET_FLOATING ? PIN_INPUT : PIN_OUTPUT, PULL_NONE);
}

void hal_radio_antenna(bool transmitting)
{
    pin_write(PIN_RADIO_ANTENNA, transmitting);
}

uint32_t hal_radio_interrupt(void)
{
    return pin_read(PIN_RADIO_DIO0) | pin_read(PIN_RADIO_DIO1) << 1;
}

void radio_handler(void)
{
    EXTI->PR = BIT(PIN_RADIO_DIO0.number) | BIT(PIN_RADIO_DIO1.number);
    edge_seen = true;
}

bool radio_take_edge(void)
{
    bool seen = edge_seen;
    edge_seen = false;
    return seen;
}
