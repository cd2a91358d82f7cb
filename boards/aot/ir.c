/* Shorthand for LLVM's C interface. */
#include "compiler.h"

#include <llvm-c/IRReader.h>
#include <llvm-c/Linker.h>
#include <llvm-c/Transforms/PassBuilder.h>

void fail(const char *what, const char *why)
{
    fprintf(stderr, "%s: %s\n", what, why);
    exit(EXIT_FAILURE);
}

void link_support(compiler_t *compiler, const char *path)
{
    LLVMMemoryBufferRef text;
    LLVMModuleRef support;
    char *error;
    if (LLVMCreateMemoryBufferWithContentsOfFile(path, &text, &error) ||
        LLVMParseIRInContext(compiler->wamr->context, text, &support, &error))
        fail(path, error);
    LLVMSetDataLayout(support, LLVMGetDataLayoutStr(compiler->module));
    if (LLVMLinkModules2(compiler->module, support))
        fail(path, "does not link with the module");
}

void run_passes(compiler_t *compiler, const char *pipeline)
{
    LLVMPassBuilderOptionsRef options = LLVMCreatePassBuilderOptions();
    LLVMPassBuilderOptionsSetLoopVectorization(options, false);
    LLVMPassBuilderOptionsSetSLPVectorization(options, false);
    LLVMPassBuilderOptionsSetLoopInterleaving(options, false);
    LLVMErrorRef error = LLVMRunPasses(compiler->module, pipeline, compiler->wamr->target_machine, options);
    if (error)
        fail(pipeline, LLVMGetErrorMessage(error));
    LLVMDisposePassBuilderOptions(options);
}

/* One of LLVM's built-in attributes if `value` is NULL, else a string attribute. */
LLVMAttributeRef attribute(compiler_t *compiler, const char *name, const char *value)
{
    LLVMContextRef context = compiler->wamr->context;
    if (value)
        return LLVMCreateStringAttribute(context, name, strlen(name), value, strlen(value));
    return LLVMCreateEnumAttribute(context, LLVMGetEnumAttributeKindForName(name, strlen(name)), 0);
}

LLVMValueRef constant(compiler_t *compiler, uint32_t value)
{
    return LLVMConstInt(compiler->i32, value, false);
}

/* A cast of a constant to its own type tells LLVM's code generator to take the constant as it is. */
LLVMValueRef build_opaque_constant(compiler_t *compiler, uint32_t value)
{
    LLVMBuilderRef builder = compiler->builder;
    LLVMValueRef placeholder = LLVMBuildFreeze(builder, LLVMGetUndef(compiler->wamr->basic_types.float32_type), "");
    LLVMValueRef cast = LLVMBuildBitCast(builder, placeholder, compiler->i32, "");
    LLVMSetOperand(cast, 0, constant(compiler, value));
    LLVMInstructionEraseFromParent(placeholder);
    return cast;
}

LLVMValueRef build_call(compiler_t *compiler, const char *name, LLVMValueRef *arguments, unsigned count)
{
    LLVMValueRef callee = LLVMGetNamedFunction(compiler->module, name);
    return LLVMBuildCall2(compiler->builder, LLVMGlobalGetValueType(callee), callee, arguments, count, "");
}

bool has_opcode(LLVMValueRef value, LLVMOpcode opcode)
{
    return value && LLVMIsAInstruction(value) && LLVMGetInstructionOpcode(value) == opcode;
}

bool is_constant_below(LLVMValueRef value, uint64_t limit)
{
    return LLVMIsAConstantInt(value) && LLVMConstIntGetZExtValue(value) < limit;
}

bool has_one_use(LLVMValueRef value)
{
    return LLVMGetFirstUse(value) && !LLVMGetNextUse(LLVMGetFirstUse(value));
}

LLVMValueRef first_user(LLVMValueRef value)
{
    LLVMUseRef use = LLVMGetFirstUse(value);
    return use ? LLVMGetUser(use) : NULL;
}

void for_each_user(compiler_t *compiler, LLVMValueRef value, void (*visit)(compiler_t *, LLVMValueRef))
{
    for (LLVMUseRef use = value ? LLVMGetFirstUse(value) : NULL, next; use; use = next) {
        next = LLVMGetNextUse(use);
        visit(compiler, LLVMGetUser(use));
    }
}
