/*
 * The banks are the starts of flash sectors 6 and 7, beyond the image. Under QEMU they are RAM beyond
 * what the image reserves, which outlives a restart but not the emulator.
 */
#include <string.h>

#include "board.h"

#define FIRST_SECTOR 6
#define FIRST_SECTOR_ADDRESS 0x08040000
#define SECTOR_BYTES 0x20000
#define ERASED 0xff

typedef struct {
    bool formatted;
    uint32_t banks[HAL_STORAGE_BANKS][HAL_STORAGE_BANK_BYTES / sizeof(uint32_t)];
} emulated_flash_t;

/* From link.ld. */
extern emulated_flash_t emulated_flash;

static uint32_t *words_of(unsigned bank)
{
    return is_qemu() ? emulated_flash.banks[bank] : (uint32_t *)(FIRST_SECTOR_ADDRESS + bank * SECTOR_BYTES);
}

void storage_start(void)
{
    if (is_qemu() && !emulated_flash.formatted) {
        memset(emulated_flash.banks, ERASED, sizeof emulated_flash.banks);
        emulated_flash.formatted = true;
    }
}

/*
 * Starts an operation with one write and waits for its end. Any read of flash would stall until
 * then, seconds for an erase, so this runs from RAM and serves the UART itself.
 */
static RUNS_FROM_RAM void write_and_wait(volatile uint32_t *target, uint32_t value)
{
    *target = value;
    __asm__ volatile("dsb" ::: "memory");
    while (FLASH->SR & FLASH_SR_BSY)
        uart_handler();
}

static bool operate(uint32_t control, volatile uint32_t *target, uint32_t value)
{
    if (FLASH->CR & FLASH_CR_LOCK) {
        FLASH->KEYR = FLASH_KEY1;
        FLASH->KEYR = FLASH_KEY2;
    }
    FLASH->SR = FLASH_SR_ERRORS;
    FLASH->CR = control;
    interrupts_mask();
    write_and_wait(target, value);
    interrupts_unmask();
    FLASH->CR = FLASH_CR_LOCK;

    /* The data cache may hold what was there before. It can be reset only while it is off. */
    uint32_t access = FLASH->ACR;
    FLASH->ACR = access & ~FLASH_ACR_DCEN;
    FLASH->ACR = (access & ~FLASH_ACR_DCEN) | FLASH_ACR_DCRST;
    FLASH->ACR = access & ~FLASH_ACR_DCEN;
    FLASH->ACR = access;
    return (FLASH->SR & FLASH_SR_ERRORS) == 0;
}

void hal_storage_read(unsigned bank, size_t offset, uint8_t *bytes, size_t length)
{
    memcpy(bytes, (const uint8_t *)words_of(bank) + offset, length);
}

bool hal_storage_write(unsigned bank, size_t offset, const uint8_t *bytes, size_t length)
{
    volatile uint32_t *target = words_of(bank) + offset / sizeof *target;
    for (size_t done = 0; done < length; done += sizeof *target, target++) {
        uint32_t word;
        memcpy(&word, bytes + done, sizeof word);
        word &= *target;
        if (is_qemu())
            *target = word;
        else if (!operate(FLASH_CR_PG | FLASH_CR_PSIZE_32, target, word) || *target != word)
            return false;
    }
    return true;
}

bool hal_storage_erase(unsigned bank)
{
    if (is_qemu()) {
        memset(words_of(bank), ERASED, HAL_STORAGE_BANK_BYTES);
        return true;
    }
    uint32_t control = FLASH_CR_SER | FLASH_CR_SNB(FIRST_SECTOR + bank) | FLASH_CR_PSIZE_32;
    watchdog_feed();
    return operate(control, &FLASH->CR, control | FLASH_CR_STRT);
}
