/* Loads the compiled module where it lies, with all of WAMR's memory from static storage. */
#include "loader.h"

#include <stdalign.h>

#include "imports.h"
#include "module.h"
#include "runtime.h"

#define ALIGNMENT 8
/* Compiled code keeps its operands on the processor's stack, and WAMR takes 0 to mean its default. */
#define WASM_STACK_BYTES 8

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

size_t loader_spare_bytes(void)
{
    return pool_high - pool_low;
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
    runtime_require(size <= loader_spare_bytes());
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

wasm_module_inst_t loader_instantiate(void)
{
    RuntimeInitArgs arguments = {
        .mem_alloc_type = Alloc_With_Allocator,
        .mem_alloc_option.allocator = {.malloc_func = allocate, .free_func = release},
    };
    runtime_require(wasm_runtime_full_init(&arguments) && imports_register());
    wasm_module_t module = wasm_runtime_load((uint8_t *)module_code, module_code_end - module_code, NULL, 0);
    runtime_require(module);

    awaiting = AWAITING_INSTANCE;
    wasm_module_inst_t instance = wasm_runtime_instantiate(module, WASM_STACK_BYTES, 0, NULL, 0);
    runtime_require((void *)instance == pool && wasm_runtime_addr_app_to_native(instance, 0) == memory);
    return instance;
}
