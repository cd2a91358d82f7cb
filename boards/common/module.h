/* The compiled module. module_config.h, which each build writes, has its sizes and the build ID. */
#pragma once

#include <stdint.h>

#include "module_config.h"

/* A run of linear memory that does not start as zeros. Its bytes follow, padded to a multiple of four. */
typedef struct {
    uint32_t address;
    uint32_t length;
} module_segment_t;

extern const uint8_t module_code[], module_code_end[];
/* Ends with a segment of length zero. */
extern const module_segment_t module_segments[];
