/*
 * Makes WAMR's bounds checks cheap. WAMR guards each access with
 *
 *     address + offset < address || address + offset > bound loaded from the instance
 *
 * Each such test becomes a marker, check(address, reach), where reach is the offset plus the width.
 * LLVM optimises around the markers but cannot remove one or move an access ahead of it. Then each
 * marker becomes `address < constant`, and LLVM drops only those that it can prove.
 * A test of any other shape stays as WAMR wrote it.
 */
#include "compiler.h"

/*
 * WAMR skips the check of a local that it has seen checked, even if the local was assigned between
 * being pushed and being used. Have it check everything; LLVM finds the true repeats.
 */
bool __wrap_aot_checked_addr_list_find(void)
{
    return false;
}

static LLVMValueRef build_i32(compiler_t *compiler, LLVMValueRef value)
{
    return LLVMBuildTruncOrBitCast(compiler->builder, value, compiler->i32, "");
}

static void mark_access(compiler_t *compiler, LLVMValueRef comparison, uint32_t width)
{
    LLVMValueRef sum = LLVMGetOperand(comparison, 0);
    if (!has_opcode(sum, LLVMAdd) || !is_constant_below(LLVMGetOperand(sum, 0), compiler->memory_bytes - width))
        return;
    uint32_t offset = LLVMConstIntGetZExtValue(LLVMGetOperand(sum, 0));
    /* On a 64-bit target the sum cannot wrap, and the comparison is the whole test. */
    LLVMValueRef test = has_opcode(first_user(comparison), LLVMOr) ? first_user(comparison) : comparison;

    LLVMPositionBuilderBefore(compiler->builder, test);
    LLVMValueRef arguments[] = {build_i32(compiler, LLVMGetOperand(sum, 1)), constant(compiler, offset + width)};
    LLVMValueRef marker = build_call(compiler, "check", arguments, 2);
    /* To the inliner it is two instructions, not a call. */
    LLVMAddCallSiteAttribute(marker, LLVMAttributeFunctionIndex, attribute(compiler, "call-inline-cost", "10"));
    LLVMReplaceAllUsesWith(test, LLVMConstNull(LLVMTypeOf(test)));
}

/* memory.copy and memory.fill compare a 64-bit sum with the size. Two 32-bit tests say the same. */
static void narrow_range_test(compiler_t *compiler, LLVMValueRef widened_size)
{
    LLVMBuilderRef builder = compiler->builder;
    LLVMValueRef test = first_user(widened_size);
    if (!has_opcode(test, LLVMICmp) || !has_opcode(LLVMGetOperand(test, 0), LLVMAdd))
        return;
    LLVMPositionBuilderBefore(builder, test);
    LLVMValueRef address = build_i32(compiler, LLVMGetOperand(LLVMGetOperand(test, 0), 0));
    LLVMValueRef length = build_i32(compiler, LLVMGetOperand(LLVMGetOperand(test, 0), 1));
    LLVMValueRef arguments[] = {address, length, constant(compiler, compiler->memory_bytes)};
    build_call(compiler, "check_range", arguments, 3);
    LLVMReplaceAllUsesWith(test, LLVMConstNull(LLVMTypeOf(test)));
}

void mark_bounds_checks(compiler_t *compiler, AOTFuncContext *function)
{
    const AOTMemInfo *memory = function->mem_info;
    if (!memory)
        return;
    const LLVMValueRef bounds[] = {memory->mem_bound_check_1byte, memory->mem_bound_check_2bytes,
                                   memory->mem_bound_check_4bytes, memory->mem_bound_check_8bytes};
    for (unsigned i = 0; i < sizeof bounds / sizeof *bounds; i++) {
        for (LLVMUseRef use = LLVMGetFirstUse(bounds[i]); use; use = LLVMGetNextUse(use))
            mark_access(compiler, LLVMGetUser(use), 1u << i);
    }
    for_each_user(compiler, memory->mem_data_size_addr, narrow_range_test);
}

static void lower_marker(compiler_t *compiler, LLVMValueRef marker)
{
    LLVMValueRef address = LLVMGetOperand(marker, 0);
    LLVMValueRef reach_value = LLVMGetOperand(marker, 1);
    if (!LLVMIsAConstantInt(reach_value))
        fail("bounds check", "its reach is no longer a constant");
    uint32_t reach = LLVMConstIntGetZExtValue(reach_value);

    /*
     * Check `object` in place of `object + field`. That cannot let an access past the upper guard,
     * and it refuses no more than accesses to the lower one.
     */
    while (reach < GUARD_BYTES && has_opcode(address, LLVMAdd) &&
           is_constant_below(LLVMGetOperand(address, 1), GUARD_BYTES - reach)) {
        reach += LLVMConstIntGetZExtValue(LLVMGetOperand(address, 1));
        address = LLVMGetOperand(address, 0);
    }

    /* A multiple of 256 also fits in a Thumb-2 comparison. */
    uint32_t limit = compiler->memory_bytes - (reach - 1) / GUARD_BYTES * GUARD_BYTES;
    LLVMPositionBuilderBefore(compiler->builder, marker);
    build_call(compiler, "check_below", (LLVMValueRef[]){address, constant(compiler, limit)}, 2);
    LLVMInstructionEraseFromParent(marker);
}

void lower_bounds_checks(compiler_t *compiler)
{
    for_each_user(compiler, LLVMGetNamedFunction(compiler->module, "check"), lower_marker);
}

/* LLVM prefers `address > limit - 1` to `address >= limit`, but that constant takes Thumb-2 an instruction more. */
static void restore_round_limit(compiler_t *compiler, LLVMValueRef comparison)
{
    if (!has_opcode(comparison, LLVMICmp))
        return;
    LLVMIntPredicate predicate = LLVMGetICmpPredicate(comparison);
    LLVMValueRef address = LLVMGetOperand(comparison, 0), bound = LLVMGetOperand(comparison, 1);
    if ((predicate != LLVMIntUGT && predicate != LLVMIntULT) || LLVMTypeOf(bound) != compiler->i32 ||
        !is_constant_below(bound, compiler->memory_bytes + 1))
        return;
    uint32_t limit = LLVMConstIntGetZExtValue(bound) + (predicate == LLVMIntUGT);
    if (limit <= GUARD_BYTES || limit % GUARD_BYTES != 0)
        return;
    LLVMPositionBuilderBefore(compiler->builder, comparison);
    LLVMValueRef rewritten = LLVMBuildICmp(compiler->builder, predicate == LLVMIntUGT ? LLVMIntUGE : LLVMIntULT,
                                           address, build_opaque_constant(compiler, limit), "");
    LLVMReplaceAllUsesWith(comparison, rewritten);
}

void restore_round_limits(compiler_t *compiler)
{
    FOR_EACH_FUNCTION (function, compiler->module) {
        for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block; block = LLVMGetNextBasicBlock(block)) {
            for (LLVMValueRef next = LLVMGetFirstInstruction(block); next; next = LLVMGetNextInstruction(next))
                restore_round_limit(compiler, next);
        }
    }
}
