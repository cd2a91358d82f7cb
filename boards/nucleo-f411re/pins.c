#include "board.h"

#define SPEED_FAST 2

static void set_field(volatile uint32_t *registers, unsigned index, unsigned width, uint32_t value)
{
    volatile uint32_t *word = registers + index * width / 32;
    unsigned shift = index * width % 32;
    *word = (*word & ~((BIT(width) - 1) << shift)) | value << shift;
}

void pin_configure(pin_t pin, pin_mode_t mode, pin_pull_t pull)
{
    set_field(&pin.port->PUPDR, pin.number, 2, pull);
    set_field(&pin.port->MODER, pin.number, 2, mode);
}

void pin_connect(pin_t pin, unsigned alternate_function, pin_pull_t pull)
{
    set_field(pin.port->AFR, pin.number, 4, alternate_function);
    set_field(&pin.port->OSPEEDR, pin.number, 2, SPEED_FAST);
    pin_configure(pin, PIN_ALTERNATE, pull);
}

void pin_interrupt_on_rise(pin_t pin)
{
    set_field(&SYSCFG_EXTICR[pin.number / 4], pin.number % 4, 4, pin.port == GPIOB);
    EXTI->RTSR |= BIT(pin.number);
    EXTI->IMR |= BIT(pin.number);
}

void pin_write(pin_t pin, bool high)
{
    pin.port->BSRR = BIT(high ? pin.number : pin.number + 16);
}

bool pin_read(pin_t pin)
{
    return pin.port->IDR & BIT(pin.number);
}
