/*
 * thinwire-aot TARGET SUPPORT MEMORY_BYTES MEMORY_ADDRESS INSTANCE_ADDRESS
 *
 * Reads module.wasm and module.plan in the current folder. Writes module.aot, which runs in place,
 * and module.o, which is the same code with its symbols. host/firmware/module.ts runs this.
 */
#include "compiler.h"

#include <llvm-c/Analysis.h>
#include <llvm-c/Support.h>

#include "wasm_export.h"

enum {
    ARGUMENT_TARGET = 1,
    ARGUMENT_SUPPORT,
    ARGUMENT_MEMORY_BYTES,
    ARGUMENT_MEMORY,
    ARGUMENT_INSTANCE,
    ARGUMENTS
};

/* No target may use vector or floating-point registers: their constants would need relocations. */
static const AOTCompOption TARGETS[] = {
    {.target_arch = "thumbv7em", .target_abi = "eabi", .target_cpu = "cortex-m4", .cpu_features = "+soft-float"},
    {.target_arch = "x86_64", .target_abi = "gnu", .target_cpu = "x86-64", .cpu_features = "-sse,+soft-float"},
};

/* Loops are unrolled where the source says so, or completely. */
static const char *const LLVM_OPTIONS[] = {"thinwire-aot", "-unroll-runtime=false", "-unroll-allow-partial=false"};

/* Runs once the bounds checks are comparisons, to drop the repeated and the provable ones. */
static const char PRUNE_CHECKS[] =
    "always-inline,function(early-cse,instcombine,simplifycfg,correlated-propagation,gvn,"
    "loop-mssa(licm,simple-loop-unswitch),correlated-propagation,instcombine,simplifycfg,adce)";

/* WAMR generates the object file in memory and discards it. The symbols in it serve profiles and debuggers. */
LLVMBinaryRef __real_LLVMCreateBinary(LLVMMemoryBufferRef object, LLVMContextRef context, char **error);
LLVMBinaryRef __wrap_LLVMCreateBinary(LLVMMemoryBufferRef object, LLVMContextRef context, char **error)
{
    FILE *file = fopen("module.o", "wb");
    if (!file || fwrite(LLVMGetBufferStart(object), LLVMGetBufferSize(object), 1, file) != 1 || fclose(file) != 0)
        fail("module.o", strerror(errno));
    return __real_LLVMCreateBinary(object, context, error);
}

static AOTCompData *load_module(const char *path, uint32_t memory_bytes)
{
    LLVMMemoryBufferRef file;
    char *file_error, error[128];
    if (LLVMCreateMemoryBufferWithContentsOfFile(path, &file, &file_error))
        fail(path, file_error);
    /* The loader writes to its input. */
    size_t size = LLVMGetBufferSize(file);
    uint8_t *bytes = memcpy(malloc(size), LLVMGetBufferStart(file), size);
    WASMModule *module = (WASMModule *)wasm_runtime_load(bytes, size, error, sizeof error);
    if (!module)
        fail(path, error);
    if (module->possible_memory_grow)
        fail(path, "uses memory.grow");
    AOTCompData *data = aot_create_comp_data(module);
    if (!data)
        fail(path, aot_get_last_error());

    data->memories[0].num_bytes_per_page = memory_bytes;
    data->memories[0].mem_init_page_count = data->memories[0].mem_max_page_count = 1;
    /* WAMR would keep a second copy of the data in RAM. boards/common/runtime.c copies it from flash. */
    data->mem_init_data_count = 0;
    return data;
}

static AOTCompContext *create_context(AOTCompData *data, const char *architecture)
{
    for (unsigned i = 0; i < sizeof TARGETS / sizeof *TARGETS; i++) {
        AOTCompOption option = TARGETS[i];
        if (strcmp(option.target_arch, architecture) != 0)
            continue;
        option.bounds_checks = 1;
        option.enable_bulk_memory = true;
        option.opt_level = 3;
        option.size_level = 3;
        option.output_format = AOT_LLVMIR_UNOPT_FILE;
        AOTCompContext *context = aot_create_comp_context(data, &option);
        if (!context)
            fail(architecture, aot_get_last_error());
        /* A guard region below the stack does this without instructions. */
        context->enable_stack_bound_check = false;
        return context;
    }
    fail(architecture, "is not a supported architecture");
}

static void translate(compiler_t *compiler)
{
    LLVMTargetMachineRef machine = compiler->wamr->target_machine;
    LLVMSetTarget(compiler->module, LLVMGetTargetMachineTriple(machine));
    LLVMSetModuleDataLayout(compiler->module, LLVMCreateTargetDataLayout(machine));
    call_imports_directly(compiler);
    if (!aot_compile_wasm(compiler->wamr))
        fail("module.wasm", aot_get_last_error());
}

static void optimise(compiler_t *compiler)
{
    for (uint32_t i = 0; i < compiler->wamr->func_ctx_count; i++) {
        AOTFuncContext *function = compiler->wamr->func_ctxes[i];
        mark_bounds_checks(compiler, function);
        drop_exception_polls(compiler, function);
        fix_addresses(compiler, function);
    }
    apply_plan(compiler, "module.plan");
    hide_inner_functions(compiler);
    run_passes(compiler, "always-inline,function(sroa,simplifycfg),deadargelim,default<O2>");

    lower_bounds_checks(compiler);
    lower_bulk_memory(compiler);
    run_passes(compiler, PRUNE_CHECKS);

    publish_entries(compiler);
    restore_round_limits(compiler);
    lower_memory_base(compiler);
    lower_traps(compiler);
    LLVMVerifyModule(compiler->module, LLVMAbortProcessAction, NULL);
}

int main(int argc, char **argv)
{
    if (argc != ARGUMENTS)
        fail("usage", "thinwire-aot TARGET SUPPORT MEMORY_BYTES MEMORY_ADDRESS INSTANCE_ADDRESS");
    if (!wasm_runtime_init())
        fail("WAMR", "did not start");
    LLVMInitializeAllAsmParsers();
    LLVMParseCommandLineOptions(sizeof LLVM_OPTIONS / sizeof *LLVM_OPTIONS, LLVM_OPTIONS, NULL);

    uint32_t memory_bytes = strtoul(argv[ARGUMENT_MEMORY_BYTES], NULL, 0);
    AOTCompData *data = load_module("module.wasm", memory_bytes);
    AOTCompContext *wamr = create_context(data, argv[ARGUMENT_TARGET]);
    compiler_t compiler = {
        .wamr = wamr,
        .module = wamr->module,
        .builder = wamr->builder,
        .i32 = wamr->basic_types.int32_type,
        .is_thumb = strstr(wamr->target_arch, "thumb") != NULL,
        .memory_bytes = memory_bytes,
        .memory_address = strtoul(argv[ARGUMENT_MEMORY], NULL, 0),
        .instance_address = strtoul(argv[ARGUMENT_INSTANCE], NULL, 0),
    };
    translate(&compiler);
    link_support(&compiler, argv[ARGUMENT_SUPPORT]);
    optimise(&compiler);

    /* The code needs no relocation, which is all that the loader takes this mode to mean. */
    wamr->is_indirect_mode = true;
    if (!aot_emit_aot_file(wamr, data, "module.aot"))
        fail("module.aot", aot_get_last_error());
    return EXIT_SUCCESS;
}
