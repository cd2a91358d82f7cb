#pragma once

#include <stddef.h>

#include "wasm_export.h"

/* Starts WAMR and instantiates the module, with zeros in its memory. Traps if it cannot. */
wasm_module_inst_t loader_instantiate(void);

/* How much of its pool WAMR has left. */
size_t loader_spare_bytes(void);
