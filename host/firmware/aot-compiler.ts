/** Builds boards/aot, the ahead-of-time compiler, from WAMR's sources and the system's LLVM. */
import { join, relative } from "node:path";
import { packagePath } from "../paths.js";
import { compileWamr, DROP_UNUSED, filesIn, WARNINGS } from "./c-compiler.js";
import { cached, keyOf, keyOfFolder } from "./cache.js";
import { type Progress, run } from "./tools.js";
import { COMMON_SOURCES, includeFlags, type Wamr } from "./wamr.js";

const SOURCE_FOLDER = packagePath("boards", "aot");
export const SUPPORT_PATH = join(SOURCE_FOLDER, "support.ll");

const DEFINITIONS = [
  "-DBH_PLATFORM_LINUX",
  "-DBH_MALLOC=wasm_runtime_malloc",
  "-DBH_FREE=wasm_runtime_free",
  "-DWASM_ENABLE_WAMR_COMPILER=1",
  "-DWASM_ENABLE_INTERP=1",
  "-DWASM_ENABLE_BULK_MEMORY=1",
  "-DWASM_DISABLE_HW_BOUND_CHECK=1",
];

const MORE_SOURCES = [
  "iwasm/aot/aot_intrinsic.c",
  "iwasm/interpreter/wasm_loader.c",
  "iwasm/interpreter/wasm_runtime.c",
  "shared/mem-alloc/mem_alloc.c",
  "shared/platform/linux/platform_init.c",
  "shared/platform/common/posix/posix_malloc.c",
  "shared/platform/common/posix/posix_thread.c",
  "shared/platform/common/posix/posix_time.c",
  "shared/utils/bh_log.c",
];

/** See the `__wrap_` functions in boards/aot. */
const WRAPPED = ["aot_checked_addr_list_find", "LLVMCreateBinary"];

/** The path of the compiler's executable, in a folder whose name changes whenever the compiler does. */
export async function obtainAotCompiler(wamr: Wamr, progress: Progress): Promise<string> {
  const llvm = (await run("llvm-config-14", ["--version", "--includedir", "--libdir"])).trim().split("\n");
  const [, llvmHeaders = "", llvmLibraries = ""] = llvm;
  const key = keyOf(wamr.key, llvm, keyOfFolder(SOURCE_FOLDER), DEFINITIONS, MORE_SOURCES);

  const folder = await cached("aot-compiler", key, async (draft) => {
    const translator = filesIn(join(wamr.core, "iwasm/compilation"), ".c").map((path) => relative(wamr.core, path));
    const sources = [...translator, ...COMMON_SOURCES, ...MORE_SOURCES];
    const flags = [...DEFINITIONS, ...DROP_UNUSED];
    const includes = [
      ...includeFlags(wamr),
      "-isystem",
      join(wamr.core, "shared/platform/linux"),
      "-isystem",
      llvmHeaders,
    ];
    const objects = await compileWamr(wamr, { compiler: "gcc", sources, flags, includes }, () =>
      progress("building WAMR's compiler, which happens once"),
    );
    const linking = [
      ...WRAPPED.map((name) => `-Wl,--wrap=${name}`),
      // WAMR's JIT, its interpreter and its own optimisation pipeline are never reached, and not built.
      ...["-no-pie", "-Wl,--unresolved-symbols=ignore-in-object-files", "-Wl,-z,lazy"],
      ...[`-L${llvmLibraries}`, `-Wl,-rpath,${llvmLibraries}`, "-lLLVM-14", "-lm", "-lpthread"],
    ];
    const files = [...filesIn(SOURCE_FOLDER, ".c"), ...objects, "-o", "thinwire-aot"];
    await run("gcc", [...WARNINGS, ...flags, ...includes, ...files, ...linking], draft);
  });
  return join(folder, "thinwire-aot");
}
