#include "runtime.h"

#include <string.h>

#include "hal.h"
#include "loader.h"
#include "module.h"

static wasm_module_inst_t instance;
static wasm_exec_env_t environment;
static uint8_t *memory;

void runtime_require(bool condition)
{
    if (!condition)
        hal_trap(HAL_TRAP_RUNTIME);
}

uint8_t *runtime_bytes(uint32_t address, uint32_t length)
{
    if (length > MODULE_MEMORY_BYTES || address > MODULE_MEMORY_BYTES - length)
        hal_trap(HAL_TRAP_BAD_ARGUMENT);
    return memory + address;
}

static void copy_segments(void)
{
    for (const module_segment_t *segment = module_segments; segment->length > 0;) {
        const uint32_t *words = (const uint32_t *)(segment + 1);
        memcpy(runtime_bytes(segment->address, segment->length), words, segment->length);
        segment = (const module_segment_t *)(words + (segment->length + sizeof *words - 1) / sizeof *words);
    }
}

void runtime_load(void)
{
    instance = loader_instantiate();
    runtime_require(instance);
    memory = wasm_runtime_addr_app_to_native(instance, 0);
    environment = wasm_runtime_get_exec_env_singleton(instance);
    runtime_require(environment);

    copy_segments();
    /* Present only if the module's top-level statements could not run at build time. */
    if (runtime_find("initialize"))
        runtime_call(runtime_find("initialize"));
}

wasm_function_inst_t runtime_find(const char *name)
{
    return wasm_runtime_lookup_function(instance, name, NULL);
}

int32_t runtime_call(wasm_function_inst_t function)
{
    uint32_t result[2] = {0};
    runtime_require(function && wasm_runtime_call_wasm(environment, function, 0, result));
    return (int32_t)result[0];
}

void runtime_run(void)
{
    runtime_load();
    runtime_call(runtime_find("start"));
    wasm_function_inst_t poll = runtime_find("poll");
    for (;;) {
        int32_t idle_milliseconds = runtime_call(poll);
        hal_sleep(idle_milliseconds > 0 ? idle_milliseconds : 0);
    }
}
