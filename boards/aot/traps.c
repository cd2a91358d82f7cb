/*
 * WAMR reports a trap by setting a message and returning, so it polls for one after every call.
 * Here a trap is an undefined instruction: the board's fault handler records it and restarts.
 */
#include "compiler.h"

/* The numbers are those of hal_trap_t in boards/common/hal.h. */
static const struct {
    const char *function;
    const char *thumb;
    const char *x86_64;
} TRAPS[] = {
    {"trap_out_of_bounds", "udf #1", "ud2; .byte 1"},
    {"trap_other", "udf #2", "ud2; .byte 2"},
};

static void drop_poll(compiler_t *compiler, LLVMValueRef load)
{
    (void)compiler;
    if (has_opcode(load, LLVMLoad))
        LLVMReplaceAllUsesWith(load, LLVMConstNull(LLVMTypeOf(load)));
}

void drop_exception_polls(compiler_t *compiler, AOTFuncContext *function)
{
    for_each_user(compiler, function->cur_exception, drop_poll);
}

/* Leaves `function` with one block that raises `trap`, and that with `instruction` in place of the call. */
static void lower_trap(compiler_t *compiler, LLVMValueRef function, LLVMValueRef trap, const char *instruction)
{
    LLVMTypeRef type = LLVMGlobalGetValueType(trap);
    LLVMValueRef assembly = LLVMGetInlineAsm(type, (char *)instruction, strlen(instruction), "", 0, true, false,
                                             LLVMInlineAsmDialectATT, false);
    LLVMBasicBlockRef shared = NULL;

    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block; block = LLVMGetNextBasicBlock(block)) {
        LLVMValueRef call = LLVMGetPreviousInstruction(LLVMGetLastInstruction(block));
        if (!has_opcode(call, LLVMCall) || LLVMGetCalledValue(call) != trap)
            continue;
        bool only_traps = call == LLVMGetFirstInstruction(block) && block != LLVMGetEntryBasicBlock(function);
        LLVMPositionBuilderBefore(compiler->builder, call);
        LLVMBuildCall2(compiler->builder, type, assembly, NULL, 0, "");
        LLVMInstructionEraseFromParent(call);
        if (only_traps && shared)
            LLVMReplaceAllUsesWith(LLVMBasicBlockAsValue(block), LLVMBasicBlockAsValue(shared));
        else if (only_traps)
            shared = block;
    }
}

void lower_traps(compiler_t *compiler)
{
    for (unsigned i = 0; i < sizeof TRAPS / sizeof *TRAPS; i++) {
        LLVMValueRef trap = LLVMGetNamedFunction(compiler->module, TRAPS[i].function);
        if (!trap)
            continue;
        FOR_EACH_FUNCTION (function, compiler->module)
            lower_trap(compiler, function, trap, compiler->is_thumb ? TRAPS[i].thumb : TRAPS[i].x86_64);
    }
}
