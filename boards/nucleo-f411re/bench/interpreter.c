/* Takes loader.c's place, to measure the same module in WAMR's fast interpreter. No firmware contains this. */
#include <stdlib.h>
#include <string.h>

#include "imports.h"
#include "loader.h"
#include "module.h"
#include "runtime.h"
#include "wasm.h"

#define WASM_STACK_BYTES 6144
#define RAM_END ((char *)0x20020000)

static uint8_t memory[MODULE_MEMORY_BYTES + MODULE_GUARD_BYTES] __attribute__((section(".bss.linear_memory")));

/* From link.ld. */
extern char data_end[];
static char *heap_end = data_end;

void *_sbrk(int increment)
{
    runtime_require(increment <= RAM_END - heap_end);
    heap_end += increment;
    return heap_end - increment;
}

size_t loader_spare_bytes(void)
{
    return RAM_END - heap_end;
}

static void *allocate(unsigned size)
{
    return size == MODULE_MEMORY_BYTES ? memory : malloc(size);
}

wasm_module_inst_t loader_instantiate(void)
{
    RuntimeInitArgs arguments = {
        .mem_alloc_type = Alloc_With_Allocator,
        .mem_alloc_option.allocator = {.malloc_func = allocate, .realloc_func = realloc, .free_func = free},
    };
    runtime_require(wasm_runtime_full_init(&arguments) && imports_register());
    /* The loader writes to its input. */
    size_t size = module_code_end - module_code;
    WASMModule *module = (WASMModule *)wasm_runtime_load(memcpy(malloc(size), module_code, size), size, NULL, 0);
    runtime_require(module);
    module->memories[0].num_bytes_per_page = MODULE_MEMORY_BYTES;
    module->memories[0].init_page_count = module->memories[0].max_page_count = 1;
    return wasm_runtime_instantiate((wasm_module_t)module, WASM_STACK_BYTES, 0, NULL, 0);
}

/* The interpreter names this part of WAMR's other embedding interface, which is never used. */
void wasm_trap_delete(void *trap)
{
    (void)trap;
}
