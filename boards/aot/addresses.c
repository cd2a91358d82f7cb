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

/*
 * A cast of a constant to its own type is how LLVM tells its code generator to keep the constant in
 * a register. Otherwise each field's offset would be folded into a 32-bit literal of its own.
 */
static LLVMValueRef build_opaque_pointer(compiler_t *compiler, uint32_t address, LLVMValueRef like)
{
    LLVMBuilderRef builder = compiler->builder;
    LLVMValueRef placeholder = LLVMBuildFreeze(builder, LLVMGetUndef(compiler->wamr->basic_types.float32_type), "");
    LLVMValueRef cast = LLVMBuildBitCast(builder, placeholder, compiler->i32, "");
    LLVMSetOperand(cast, 0, constant(compiler, address));
    LLVMInstructionEraseFromParent(placeholder);
    return LLVMBuildIntToPtr(builder, cast, LLVMTypeOf(like), "");
}

static void lower_base(compiler_t *compiler, LLVMValueRef load)
{
    if (!has_opcode(load, LLVMLoad))
        fail("memory base", "is used other than by a load");
    LLVMPositionBuilderBefore(compiler->builder, load);
    LLVMReplaceAllUsesWith(load, build_opaque_pointer(compiler, compiler->memory_address, load));
    LLVMInstructionEraseFromParent(load);
}

void lower_memory_base(compiler_t *compiler)
{
    for_each_user(compiler, LLVMGetNamedGlobal(compiler->module, "memory_base"), lower_base);
}
