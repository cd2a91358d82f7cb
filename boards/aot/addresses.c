/*
 * WAMR passes its execution environment to every function, which follows two pointers from there to
 * linear memory. Where the board fixes the addresses, both the argument and the loads go away.
 */
#include "compiler.h"

#include "aot_runtime.h"

static LLVMValueRef pointer(compiler_t *compiler, uint32_t address, LLVMTypeRef type)
{
    return LLVMConstIntToPtr(constant(compiler, address), type);
}

static void mark_invariant(compiler_t *compiler, LLVMValueRef load)
{
    static const char KIND[] = "invariant.load";
    LLVMContextRef context = compiler->wamr->context;
    LLVMSetMetadata(load, LLVMGetMDKindIDInContext(context, KIND, strlen(KIND)), LLVMMDNodeInContext(context, NULL, 0));
}

void fix_addresses(compiler_t *compiler, AOTFuncContext *function)
{
    LLVMValueRef memory_base = function->mem_info ? function->mem_info->mem_base_addr : NULL;
    mark_invariant(compiler, function->aot_inst);
    if (memory_base)
        mark_invariant(compiler, memory_base);
    if (!compiler->memory_address)
        return;

    if (memory_base)
        LLVMSetOperand(memory_base, 0, LLVMGetNamedGlobal(compiler->module, "memory_base"));
    LLVMReplaceAllUsesWith(function->aot_inst,
                           pointer(compiler, compiler->instance_address, LLVMTypeOf(function->aot_inst)));

    /* Only calls to imports still need the environment. */
    LLVMTypeRef type = LLVMTypeOf(function->exec_env);
    uint32_t slot = compiler->instance_address + offsetof(AOTModuleInstance, exec_env_singleton);
    LLVMPositionBuilderBefore(compiler->builder, LLVMGetFirstInstruction(LLVMGetEntryBasicBlock(function->func)));
    LLVMValueRef environment =
        LLVMBuildLoad2(compiler->builder, type, pointer(compiler, slot, LLVMPointerType(type, 0)), "");
    mark_invariant(compiler, environment);
    LLVMReplaceAllUsesWith(function->exec_env, environment);
}

/* Otherwise each field's offset would be folded into a 32-bit literal of its own. */
static LLVMValueRef build_opaque_pointer(compiler_t *compiler, uint32_t address, LLVMValueRef like)
{
    return LLVMBuildIntToPtr(compiler->builder, build_opaque_constant(compiler, address), LLVMTypeOf(like), "");
}

/* Turns `memory + (index + table)` into `(memory + table) + index`, which is one load with a scaled index. */
static void address_table_directly(compiler_t *compiler, LLVMValueRef access)
{
    LLVMValueRef sum = has_opcode(access, LLVMGetElementPtr) ? LLVMGetOperand(access, 1) : NULL;
    /* An index that serves several accesses is better added to the memory once. */
    if (!has_opcode(sum, LLVMAdd) || !has_one_use(LLVMGetOperand(sum, 0)))
        return;
    LLVMValueRef table = LLVMGetOperand(sum, 1);
    if (is_constant_below(table, GUARD_BYTES) || !is_constant_below(table, compiler->memory_bytes))
        return;
    LLVMPositionBuilderBefore(compiler->builder, access);
    uint32_t address = compiler->memory_address + LLVMConstIntGetZExtValue(table);
    LLVMSetOperand(access, 0, build_opaque_pointer(compiler, address, access));
    LLVMSetOperand(access, 1, LLVMGetOperand(sum, 0));
    LLVMSetIsInBounds(access, false);
}

static void lower_base(compiler_t *compiler, LLVMValueRef load)
{
    if (!has_opcode(load, LLVMLoad))
        fail("memory base", "is used other than by a load");
    if (!is_compact(LLVMGetBasicBlockParent(LLVMGetInstructionParent(load))))
        for_each_user(compiler, load, address_table_directly);
    LLVMPositionBuilderBefore(compiler->builder, load);
    LLVMReplaceAllUsesWith(load, build_opaque_pointer(compiler, compiler->memory_address, load));
    LLVMInstructionEraseFromParent(load);
}

void lower_memory_base(compiler_t *compiler)
{
    for_each_user(compiler, LLVMGetNamedGlobal(compiler->module, "memory_base"), lower_base);
}
