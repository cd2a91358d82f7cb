#pragma once

#include <stdbool.h>

/* Offers the functions of hal.h to the module, as its import module "hal". */
bool imports_register(void);
