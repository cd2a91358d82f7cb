/* USART2, the ST-LINK's serial port. An interrupt fills a ring while the module computes. */
#include "board.h"

static volatile uint8_t ring[HAL_UART_RING_BYTES];
static volatile uint32_t received, taken;

void uart_start(void)
{
    clock_enable(&RCC->APB1ENR, RCC_APB1ENR_USART2);
    USART2->BRR = (clock_rates.apb1_hz + HAL_UART_BAUD / 2) / HAL_UART_BAUD;
    USART2->CR1 = USART_CR1_UE | USART_CR1_TE | USART_CR1_RE | USART_CR1_RXNEIE;
    pin_connect(PIN_UART_TX, ALTERNATE_USART2, PULL_NONE);
    pin_connect(PIN_UART_RX, ALTERNATE_USART2, PULL_UP);
    irq_enable(IRQ_USART2);
}

/* Calls nothing, since it also runs while flash is busy. */
void uart_handler(void)
{
    /* The byte waits in the data register until there is room. QEMU holds back the ones behind it. */
    if (received - taken == HAL_UART_RING_BYTES) {
        NVIC_ICER[IRQ_USART2 / 32] = BIT(IRQ_USART2 % 32);
        return;
    }
    /* Reading the status and then the data also clears an overrun. */
    if (USART2->SR & (USART_SR_RXNE | USART_SR_ORE)) {
        ring[received % HAL_UART_RING_BYTES] = USART2->DR;
        received++;
    }
}

bool uart_has_input(void)
{
    return received != taken;
}

size_t hal_uart_read(uint8_t *bytes, size_t capacity)
{
    size_t length = 0;
    for (; length < capacity && uart_has_input(); taken++)
        bytes[length++] = ring[taken % HAL_UART_RING_BYTES];
    irq_enable(IRQ_USART2);
    return length;
}

void hal_uart_write(const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        await_bits(&USART2->SR, USART_SR_TXE);
        USART2->DR = bytes[i];
    }
}

void uart_flush(void)
{
    await_bits(&USART2->SR, USART_SR_TC);
}
