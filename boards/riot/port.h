/* What this folder's files share. */
#pragma once

#include "hal.h"

void board_start(void);
/* Ends hal_sleep. Interrupts may call it. */
void wake_thinwire(void);
