/* The firmware as a Linux process. Its UART is a pseudo-terminal, its flash a file, and it has no radio. */
#pragma once

#include "hal.h"

/* Opens a new pseudo-terminal and prints its path, or takes over the descriptor of an earlier run. */
int uart_start(int inherited_descriptor);
void storage_start(const char *path);
void watchdog_feed(void);

/* Reports errno and exits. */
_Noreturn void die(const char *what);
