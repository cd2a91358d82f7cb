/* The module under WAMR. Whatever goes wrong in here ends in hal_trap. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "wasm_export.h"

/* Loads the module and runs its top-level statements. */
void runtime_load(void);

/* An export that takes no arguments, or NULL. */
wasm_function_inst_t runtime_find(const char *name);
int32_t runtime_call(wasm_function_inst_t function);

/* A range of linear memory. */
uint8_t *runtime_bytes(uint32_t address, uint32_t length);

void runtime_require(bool condition);
