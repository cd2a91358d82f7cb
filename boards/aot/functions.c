/*
 * Functions call each other directly, and only the entries (exports and targets of function
 * references) are listed in the AOT file. That lets LLVM inline, and spares the 16 bytes of RAM that
 * WAMR spends on each function that it knows of.
 */
#include "compiler.h"

#define LONGEST_NAME 1024

/* A function that WAMR may call. The AOT file numbers them in this order, after the imports. */
static struct entry {
    LLVMValueRef function;
    AOTFunc *definition;
} * entries;
static uint32_t entry_count;

/* With a signature WAMR calls an import directly. This one converts no pointers: imports.c checks those. */
void call_imports_directly(compiler_t *compiler)
{
    static const char NUMBERS_ONLY[] = "(iiiiiiiiiiiiiiii)";
    AOTCompData *data = compiler->wamr->comp_data;
    for (uint32_t i = 0; i < data->import_func_count; i++) {
        if (data->import_funcs[i].func_type->param_count > strlen(NUMBERS_ONLY) - 2)
            fail(data->import_funcs[i].func_name, "has too many parameters");
        data->import_funcs[i].signature = NUMBERS_ONLY;
    }
}

static void add_attribute(compiler_t *compiler, LLVMValueRef function, const char *name, const char *value)
{
    LLVMAddAttributeAtIndex(function, LLVMAttributeFunctionIndex, attribute(compiler, name, value));
}

bool is_compact(LLVMValueRef function)
{
    unsigned kind = LLVMGetEnumAttributeKindForName("minsize", strlen("minsize"));
    return LLVMGetEnumAttributeAtIndex(function, LLVMAttributeFunctionIndex, kind) != NULL;
}

/* Inlined into a compact caller, a fast function would become compact too. */
static void keep_out_of_compact_caller(compiler_t *compiler, LLVMValueRef call)
{
    if (is_compact(LLVMGetBasicBlockParent(LLVMGetInstructionParent(call))))
        LLVMAddCallSiteAttribute(call, LLVMAttributeFunctionIndex, attribute(compiler, "noinline", NULL));
}

/* The plan has a line for each function of the module: "fast", "compact" or "inline", a space, and its name. */
void apply_plan(compiler_t *compiler, const char *path)
{
    AOTCompContext *wamr = compiler->wamr;
    FILE *plan = fopen(path, "r");
    for (uint32_t i = 0; i < wamr->func_ctx_count; i++) {
        char goal[8], name[LONGEST_NAME];
        if (!plan || fscanf(plan, "%7s %1023s", goal, name) != 2)
            fail(path, "does not list every function");
        LLVMValueRef function = wamr->func_ctxes[i]->func;
        LLVMSetValueName2(function, name, strlen(name));
        add_attribute(compiler, function, "nounwind", NULL);
        /* A library call or a lookup table would need a relocation. */
        add_attribute(compiler, function, "no-builtins", "");
        add_attribute(compiler, function, "no-jump-tables", "true");
        if (strcmp(goal, "inline") == 0)
            add_attribute(compiler, function, "alwaysinline", NULL);
        if (strcmp(goal, "fast") != 0) {
            add_attribute(compiler, function, "optsize", NULL);
            add_attribute(compiler, function, "minsize", NULL);
        }
    }
    fclose(plan);
    for (uint32_t i = 0; i < wamr->func_ctx_count; i++) {
        if (!is_compact(wamr->func_ctxes[i]->func))
            for_each_user(compiler, wamr->func_ctxes[i]->func, keep_out_of_compact_caller);
    }
}

/* Makes the function with this index an entry, and gives it its new index. */
static void renumber(compiler_t *compiler, uint32_t *index)
{
    AOTCompData *data = compiler->wamr->comp_data;
    if (*index < data->import_func_count)
        return;
    AOTFuncContext *function = compiler->wamr->func_ctxes[*index - data->import_func_count];
    uint32_t position = 0;
    while (position < entry_count && entries[position].function != function->func)
        position++;
    if (position == entry_count)
        entries[entry_count++] = (struct entry){function->func, function->aot_func};
    LLVMSetLinkage(function->func, LLVMExternalLinkage);
    *index = data->import_func_count + position;
}

void hide_inner_functions(compiler_t *compiler)
{
    AOTCompData *data = compiler->wamr->comp_data;
    WASMModule *module = data->wasm_module;
    entries = calloc(data->func_count, sizeof *entries);
    for (uint32_t i = 0; i < data->func_count; i++)
        LLVMSetLinkage(compiler->wamr->func_ctxes[i]->func, LLVMInternalLinkage);
    for (uint32_t i = 0; i < module->export_count; i++) {
        if (module->exports[i].kind == EXPORT_KIND_FUNC)
            renumber(compiler, &module->exports[i].index);
    }
    for (uint32_t i = 0; i < data->table_init_data_count; i++) {
        AOTTableInitData *table = data->table_init_data_list[i];
        for (uint32_t j = 0; j < table->func_index_count; j++)
            renumber(compiler, &table->func_indexes[j]);
    }
}

static bool is_entry(LLVMValueRef function)
{
    for (uint32_t i = 0; i < entry_count; i++) {
        if (entries[i].function == function)
            return true;
    }
    return false;
}

static void redirect_call(compiler_t *compiler, LLVMValueRef call)
{
    if (!has_opcode(call, LLVMCall))
        return;
    LLVMValueRef callee = LLVMGetCalledValue(call);
    LLVMSetInstructionCallConv(call, LLVMGetFunctionCallConv(callee));
    /* LLVM would load the address of a function that a block calls three times, which needs a relocation. */
    LLVMValueRef alias = LLVMAddAlias2(compiler->module, LLVMGlobalGetValueType(callee), 0, callee, "callee");
    LLVMSetLinkage(alias, LLVMPrivateLinkage);
    LLVMSetOperand(call, LLVMGetNumOperands(call) - 1, alias);
}

static void tune_for_thumb(compiler_t *compiler, LLVMValueRef function)
{
    /* Thumb-2 keeps jump tables among the instructions, where they need no relocation. */
    LLVMRemoveStringAttributeAtIndex(function, LLVMAttributeFunctionIndex, "no-jump-tables", strlen("no-jump-tables"));
    /* The older convention starts a 64-bit argument, such as a slice, in any register, not just an even one. */
    if (!is_entry(function))
        LLVMSetFunctionCallConv(function, LLVMARMAPCSCallConv);
    for_each_user(compiler, function, redirect_call);
}

/* Only types of imports and entries matter at run time, unless compiled code names types by number. */
static void drop_unused_types(AOTCompData *data)
{
    if (data->table_init_data_count > 0)
        return;
    AOTFuncType **kept = calloc(data->func_type_count, sizeof *kept);
    uint32_t kept_count = 0;
    for (uint32_t i = 0; i < data->import_func_count + data->func_count; i++) {
        uint32_t *index = i < data->import_func_count ? &data->import_funcs[i].func_type_index
                                                      : &data->funcs[i - data->import_func_count]->func_type_index;
        uint32_t position = 0;
        while (position < kept_count && kept[position] != data->func_types[*index])
            position++;
        if (position == kept_count)
            kept[kept_count++] = data->func_types[*index];
        *index = position;
    }
    data->func_types = kept;
    data->func_type_count = kept_count;
}

static bool is_called_by_code_generator(LLVMValueRef function)
{
    size_t length;
    return strstr(LLVMGetValueName2(function, &length), "__aeabi_") != NULL;
}

void publish_entries(compiler_t *compiler)
{
    AOTCompData *data = compiler->wamr->comp_data;
    FOR_EACH_FUNCTION (function, compiler->module) {
        if (!LLVMIsDeclaration(function) && !is_called_by_code_generator(function))
            LLVMSetLinkage(function, LLVMInternalLinkage);
    }
    for (uint32_t i = 0; i < entry_count; i++) {
        char name[sizeof AOT_FUNC_PREFIX "4294967295"];
        snprintf(name, sizeof name, AOT_FUNC_PREFIX "%u", i);
        LLVMAddAlias2(compiler->module, LLVMGlobalGetValueType(entries[i].function), 0, entries[i].function, name);
        data->funcs[i] = entries[i].definition;
    }
    data->func_count = entry_count;
    drop_unused_types(data);
    run_passes(compiler, "globaldce");

    FOR_EACH_FUNCTION (function, compiler->module) {
        if (LLVMIsDeclaration(function))
            continue;
        /* The assembler resolves calls to local symbols itself. */
        LLVMSetLinkage(function, LLVMInternalLinkage);
        if (compiler->is_thumb)
            tune_for_thumb(compiler, function);
    }
}
