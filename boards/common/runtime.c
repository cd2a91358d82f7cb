#include "runtime.h"

#include <stdalign.h>
#include <string.h>

#include "hal.h"
#include "imports.h"
#include "module.h"

#define ALIGNMENT 8
/* Compiled code keeps its operands on the processor's stack. */
#ifndef WASM_STACK_BYTES
#define WASM_STACK_BYTES 8
#endif

/* A board whose code is compiled for fixed addresses puts these two sections there. */
static alignas(ALIGNMENT) uint8_t memory[MODULE_MEMORY_BYTES + MODULE_GUARD_BYTES]
    __attribute__((section(".bss.linear_memory")));
static alignas(ALIGNMENT) uint8_t pool[MODULE_POOL_BYTES] __attribute__((section(".bss.wamr_pool")));

static uint8_t *pool_low = pool, *pool_high = pool + sizeof pool;
static enum {
    AWAITING_NOTHING,
    AWAITING_INSTANCE,
    AWAITING_MEMORY
} awaiting;

static wasm_module_inst_t instance;
static wasm_exec_env_t environment;

static void require(bool condition)
{
    if (!condition)
        hal_trap(HAL_TRAP_RUNTIME);
}

/*
 * WAMR allocates only while loading, so nothing is ever given back. It asks for the instance first
 * and for linear memory soon after; those two have places of their own.
 */
static void *allocate(unsigned size)
{
    if (awaiting == AWAITING_MEMORY && size == MODULE_MEMORY_BYTES) {
        awaiting = AWAITING_NOTHING;
        return memory;
    }
    size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    require(size <= runtime_spare_bytes());
    if (awaiting != AWAITING_INSTANCE)
        return pool_high -= size;
    awaiting = AWAITING_MEMORY;
    pool_low += size;
    return pool;
}

static void release(void *block)
{
    (void)block;
}

size_t runtime_spare_bytes(void)
{
    return pool_high - pool_low;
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
    RuntimeInitArgs arguments = {
        .mem_alloc_type = Alloc_With_Allocator,
        .mem_alloc_option.allocator = {.malloc_func = allocate, .free_func = release},
    };
    require(wasm_runtime_full_init(&arguments) && imports_register());
    wasm_module_t module = wasm_runtime_load((uint8_t *)module_code, module_code_end - module_code, NULL, 0);
    require(module);

    awaiting = AWAITING_INSTANCE;
    instance = wasm_runtime_instantiate(module, WASM_STACK_BYTES, 0, NULL, 0);
    require((void *)instance == pool && wasm_runtime_addr_app_to_native(instance, 0) == memory);
    environment = wasm_runtime_get_exec_env_singleton(instance);
    require(environment);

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
    require(function && wasm_runtime_call_wasm(environment, function, 0, result));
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
