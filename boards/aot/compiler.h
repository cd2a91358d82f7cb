/*
 * The ahead-of-time compiler. WAMR translates the module to LLVM IR and writes the AOT file. In
 * between, the steps declared here use what WAMR cannot assume: that memory never grows, that a
 * trap restarts the board, and that nothing but the exports is called from outside.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "aot_compiler.h"

/*
 * The module never uses the first GUARD_BYTES of linear memory, and as many are left empty behind
 * it. One comparison of an object's address then covers all of its fields.
 */
#define GUARD_BYTES 256

typedef struct {
    AOTCompContext *wamr;
    LLVMModuleRef module;
    LLVMBuilderRef builder;
    LLVMTypeRef i32;
    bool is_thumb;
    /* A multiple of GUARD_BYTES. */
    uint32_t memory_bytes;
    /* Where the board puts linear memory and WAMR's instance. Zero if that is only known at run time. */
    uint32_t memory_address;
    uint32_t instance_address;
} compiler_t;

/* checks.c */
void mark_bounds_checks(compiler_t *compiler, AOTFuncContext *function);
void lower_bounds_checks(compiler_t *compiler);
void restore_round_limits(compiler_t *compiler);

/* traps.c */
void drop_exception_polls(compiler_t *compiler, AOTFuncContext *function);
void lower_traps(compiler_t *compiler);

/* addresses.c */
void fix_addresses(compiler_t *compiler, AOTFuncContext *function);
void lower_memory_base(compiler_t *compiler);

/* bulk.c */
void lower_bulk_memory(compiler_t *compiler);

/* functions.c */
void call_imports_directly(compiler_t *compiler);
void apply_plan(compiler_t *compiler, const char *path);
bool is_compact(LLVMValueRef function);
void hide_inner_functions(compiler_t *compiler);
void publish_entries(compiler_t *compiler);

/* ir.c */
_Noreturn void fail(const char *what, const char *why);
void link_support(compiler_t *compiler, const char *path);
void run_passes(compiler_t *compiler, const char *pipeline);
LLVMAttributeRef attribute(compiler_t *compiler, const char *name, const char *value);
LLVMValueRef constant(compiler_t *compiler, uint32_t value);
LLVMValueRef build_opaque_constant(compiler_t *compiler, uint32_t value);
LLVMValueRef build_call(compiler_t *compiler, const char *name, LLVMValueRef *arguments, unsigned count);
bool has_opcode(LLVMValueRef value, LLVMOpcode opcode);
bool is_constant_below(LLVMValueRef value, uint64_t limit);
bool has_one_use(LLVMValueRef value);
LLVMValueRef first_user(LLVMValueRef value);

/* Calls `visit` for each user of `value`, which may be NULL. The visitor may remove the use. */
void for_each_user(compiler_t *compiler, LLVMValueRef value, void (*visit)(compiler_t *, LLVMValueRef user));

#define FOR_EACH_FUNCTION(function, module) \
    for (LLVMValueRef function = LLVMGetFirstFunction(module); function; function = LLVMGetNextFunction(function))
