/** What this computer lacks for building, emulating and flashing. */
import { accessSync, constants, existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { ThinwireError } from "../errors.js";
import { explainOpenFailure, findPort } from "../serial/port.js";
import { cacheFolder } from "./cache.js";
import { findTool, installCommand, run, type Tool, TOOLS } from "./tools.js";
import { WAMR_PACKAGE, wamrLocation } from "./wamr.js";

export interface Finding {
  readonly name: string;
  /** "absent" is for something that building and emulating can do without. */
  readonly state: "ok" | "missing" | "absent";
  readonly detail: string;
  /** The Debian packages that would put it right. */
  readonly packages?: string;
}

export interface Diagnosis {
  readonly findings: readonly Finding[];
  /** Whether building and emulating will work. */
  readonly ready: boolean;
  /** Installs all that is missing. */
  readonly install?: string;
}

const OPTIONAL: readonly Tool[] = ["st-flash", "openocd", "make", "socat"];

function examineTool(tool: Tool): Finding {
  const { packages, purpose } = TOOLS[tool];
  const path = findTool(tool);
  if (path !== undefined) return { name: tool, state: "ok", detail: path };
  return { name: tool, state: OPTIONAL.includes(tool) ? "absent" : "missing", detail: purpose, packages };
}

/** A file that Debian packages apart from the program that uses it. `locate` asks that program where it is. */
async function examinePart(
  name: string,
  packages: string,
  tool: Tool,
  locate: () => Promise<string>,
): Promise<Finding[]> {
  if (findTool(tool) === undefined) return [];
  const path = await locate().catch(() => "");
  if (isAbsolute(path) && existsSync(path)) return [{ name, state: "ok", detail: dirname(resolve(path)) }];
  return [{ name, state: "missing", detail: `${tool} needs it`, packages }];
}

function examineCache(): Finding {
  let existing = cacheFolder();
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    accessSync(existing, constants.W_OK);
    return { name: "cache", state: "ok", detail: cacheFolder() };
  } catch {
    return {
      name: "cache",
      state: "missing",
      detail: `${existing} is not writable; set THINWIRE_CACHE to a folder that is`,
    };
  }
}

function examineWamr(): Finding {
  const core = wamrLocation();
  if (existsSync(join(core, "iwasm"))) return { name: "WAMR", state: "ok", detail: dirname(core) };
  if (process.env.THINWIRE_WAMR) return { name: "WAMR", state: "missing", detail: "THINWIRE_WAMR is not a WAMR tree" };
  return { name: "WAMR", state: "absent", detail: `the first build fetches ${WAMR_PACKAGE} with npm` };
}

async function examineBoard(): Promise<Finding> {
  let port = "";
  try {
    port = await findPort();
    accessSync(port, constants.R_OK | constants.W_OK);
    return { name: "board", state: "ok", detail: port };
  } catch (error) {
    const { reason, message } = error instanceof ThinwireError ? error : explainOpenFailure(port, error as Error);
    return { name: "board", state: reason === "several-boards" ? "ok" : "absent", detail: message };
  }
}

export async function diagnose(): Promise<Diagnosis> {
  const ask = async (tool: Tool, option: string): Promise<string> => (await run(tool, [option])).trim();
  const findings = [
    ...(Object.keys(TOOLS) as Tool[]).map(examineTool),
    ...(await examinePart("newlib", "libnewlib-arm-none-eabi", "arm-none-eabi-gcc", () =>
      ask("arm-none-eabi-gcc", "-print-file-name=nano.specs"),
    )),
    ...(await examinePart("LLVM headers", "llvm-14-dev", "llvm-config-14", async () =>
      join(await ask("llvm-config-14", "--includedir"), "llvm-c", "Core.h"),
    )),
    examineCache(),
    examineWamr(),
    await examineBoard(),
  ];
  const missing = findings.filter(({ state }) => state === "missing");
  const packages = missing.flatMap((finding) => finding.packages?.split(" ") ?? []);
  return { findings, ready: missing.length === 0, ...(packages.length > 0 && { install: installCommand(packages) }) };
}
