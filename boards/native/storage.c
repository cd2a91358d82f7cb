/* The banks, one after the other, in a file that only its owner can read. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include "native.h"

#define ERASED 0xff

static uint8_t (*banks)[HAL_STORAGE_BANK_BYTES];

static _Noreturn void refuse(const char *path, const char *reason)
{
    fprintf(stderr, "%s %s\n", path, reason);
    exit(EXIT_FAILURE);
}

void storage_start(const char *path)
{
    const off_t size = HAL_STORAGE_BANKS * HAL_STORAGE_BANK_BYTES;
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (file < 0)
        die(path);
    /* Two boards with one stored seed would use the same keys. */
    if (flock(file, LOCK_EX | LOCK_NB) != 0)
        refuse(path, "is in use by another emulator");
    off_t found = lseek(file, 0, SEEK_END);
    if (found != 0 && found != size)
        refuse(path, "is not a storage file; name a new one");
    if (ftruncate(file, size) != 0)
        die(path);
    banks = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (banks == MAP_FAILED)
        die(path);
    if (found == 0)
        memset(banks, ERASED, size);
}

void hal_storage_read(unsigned bank, size_t offset, uint8_t *bytes, size_t length)
{
    memcpy(bytes, banks[bank] + offset, length);
}

bool hal_storage_write(unsigned bank, size_t offset, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        banks[bank][offset + i] &= bytes[i];
    return msync(banks[bank], sizeof *banks, MS_SYNC) == 0;
}

bool hal_storage_erase(unsigned bank)
{
    memset(banks[bank], ERASED, sizeof *banks);
    return msync(banks[bank], sizeof *banks, MS_SYNC) == 0;
}
