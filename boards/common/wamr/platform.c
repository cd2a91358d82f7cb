/*
 * What WAMR asks of a platform, and stand-ins for the parts of it that code running in place does
 * not need: relocation with its table of maths functions, the heap allocator, and the log.
 */
#include "aot_reloc.h"
#include "mem_alloc.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

int bh_platform_init(void) { return BHT_OK; }
void bh_platform_destroy(void) {}

korp_tid os_self_thread(void) { return 0; }
uint8 *os_thread_get_stack_boundary(void) { return NULL; }
int os_mutex_init(korp_mutex *mutex) { return BHT_OK; }
int os_mutex_destroy(korp_mutex *mutex) { return BHT_OK; }
int os_mutex_lock(korp_mutex *mutex) { return BHT_OK; }
int os_mutex_unlock(korp_mutex *mutex) { return BHT_OK; }

void *os_malloc(unsigned size) { return NULL; }
void *os_realloc(void *block, unsigned size) { return NULL; }
void os_free(void *block) {}
void *os_mmap(void *hint, size_t size, int protection, int flags) { return NULL; }
void os_munmap(void *address, size_t size) {}
int os_mprotect(void *address, size_t size, int protection) { return BHT_OK; }
void os_dcache_flush(void) {}

int os_printf(const char *format, ...) { return 0; }
void bh_log(LogLevel level, const char *file, int line, const char *format, ...) {}

/* WAMR takes a message that is not empty to mean that there is an exception. */
int platform_no_message(char *buffer, size_t size, ...)
{
    if (size < sizeof "!")
        return 0;
    strcpy(buffer, "!");
    return 1;
}

/* An empty name matches every target. The module is linked into the image that it was built for. */
void get_current_target(char *name, uint32 size) { name[0] = '\0'; }
uint32 get_plt_table_size(void) { return 0; }
void init_plt_table(uint8 *table) {}

SymbolMap *get_target_symbol_map(uint32 *count)
{
    *count = 0;
    return NULL;
}

bool apply_relocation(AOTModule *module, uint8 *section, uint32 section_size, uint64 offset, int64 addend, uint32 type,
                      void *symbol, int32 symbol_index, char *error, uint32 error_size)
{
    return false;
}

mem_allocator_t mem_allocator_create(void *pool, uint32_t size) { return NULL; }
mem_allocator_t mem_allocator_create_with_struct_and_pool(void *state, uint32_t state_size, void *pool, uint32_t size)
{
    return NULL;
}
int mem_allocator_destroy(mem_allocator_t allocator) { return 0; }
uint32 mem_allocator_get_heap_struct_size(void) { return 0; }
void *mem_allocator_malloc(mem_allocator_t allocator, uint32_t size) { return NULL; }
void mem_allocator_free(mem_allocator_t allocator, void *block) {}
void *mem_allocator_realloc(mem_allocator_t allocator, void *block, uint32_t size) { return NULL; }
bool mem_allocator_is_heap_corrupted(mem_allocator_t allocator) { return false; }
int mem_allocator_migrate(mem_allocator_t allocator, char *pool, uint32 size) { return BHT_ERROR; }
