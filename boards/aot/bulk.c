/*
 * memory.copy and memory.fill, after their bounds checks. Code that runs in place cannot be linked
 * to the C library, so short constant runs become loads and stores and the rest call support.ll.
 */
#include "compiler.h"

#define LONGEST_INLINE_BYTES 16

static bool is_short(LLVMValueRef length)
{
    return is_constant_below(length, LONGEST_INLINE_BYTES + 1) && !LLVMIsNull(length);
}

static LLVMTypeRef integer_of(compiler_t *compiler, LLVMValueRef length)
{
    return LLVMIntTypeInContext(compiler->wamr->context, 8 * LLVMConstIntGetZExtValue(length));
}

static LLVMValueRef build_pointer(compiler_t *compiler, LLVMValueRef address, LLVMTypeRef type)
{
    return LLVMBuildBitCast(compiler->builder, address, LLVMPointerType(type, 0), "");
}

static void build_store(compiler_t *compiler, LLVMValueRef target, LLVMValueRef value)
{
    LLVMSetAlignment(LLVMBuildStore(compiler->builder, value, build_pointer(compiler, target, LLVMTypeOf(value))), 1);
}

static LLVMValueRef build_i32(compiler_t *compiler, LLVMValueRef value)
{
    return LLVMBuildIntCast2(compiler->builder, value, compiler->i32, false, "");
}

static void lower_copy(compiler_t *compiler, LLVMValueRef call)
{
    LLVMValueRef target = LLVMGetOperand(call, 0), source = LLVMGetOperand(call, 1), length = LLVMGetOperand(call, 2);
    LLVMPositionBuilderBefore(compiler->builder, call);
    if (is_short(length)) {
        LLVMTypeRef type = integer_of(compiler, length);
        LLVMValueRef value = LLVMBuildLoad2(compiler->builder, type, build_pointer(compiler, source, type), "");
        LLVMSetAlignment(value, 1);
        build_store(compiler, target, value);
    } else {
        build_call(compiler, "memory.copy", (LLVMValueRef[]){target, source, build_i32(compiler, length)}, 3);
    }
    LLVMInstructionEraseFromParent(call);
}

static void lower_fill(compiler_t *compiler, LLVMValueRef call)
{
    LLVMValueRef target = LLVMGetOperand(call, 0), byte = LLVMGetOperand(call, 1), length = LLVMGetOperand(call, 2);
    LLVMPositionBuilderBefore(compiler->builder, call);
    if (is_short(length) && LLVMIsNull(byte)) {
        build_store(compiler, target, LLVMConstNull(integer_of(compiler, length)));
    } else {
        LLVMValueRef arguments[] = {target, build_i32(compiler, byte), build_i32(compiler, length)};
        build_call(compiler, "memory.fill", arguments, 3);
    }
    LLVMInstructionEraseFromParent(call);
}

void lower_bulk_memory(compiler_t *compiler)
{
    FOR_EACH_FUNCTION (function, compiler->module) {
        size_t length;
        const char *name = LLVMGetValueName2(function, &length);
        if (!LLVMIsDeclaration(function))
            continue;
        if (strstr(name, "memmove") || strstr(name, "memcpy"))
            for_each_user(compiler, function, lower_copy);
        else if (strstr(name, "memset"))
            for_each_user(compiler, function, lower_fill);
    }
}
