/** The programs that building, emulating and flashing call, and how to get them. */
import { execFile } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { ThinwireError } from "../errors.js";

/** Told what a long job is doing. */
export type Progress = (step: string) => void;

export const TOOLS = {
  npm: { packages: "npm", purpose: "fetches WAMR" },
  tar: { packages: "tar", purpose: "unpacks WAMR" },
  gcc: { packages: "build-essential", purpose: "builds the AOT compiler and the native target" },
  readelf: { packages: "binutils", purpose: "reads symbols" },
  "llvm-config-14": { packages: "llvm-14-dev", purpose: "is the AOT compiler's back end" },
  "arm-none-eabi-gcc": { packages: "gcc-arm-none-eabi libnewlib-arm-none-eabi", purpose: "builds the board's image" },
  "arm-none-eabi-objcopy": { packages: "binutils-arm-none-eabi", purpose: "writes the board's image" },
  "arm-none-eabi-objdump": { packages: "binutils-arm-none-eabi", purpose: "reads the machine code for bench" },
  "qemu-system-arm": { packages: "qemu-system-arm", purpose: "runs the image for emulate and bench" },
  "st-flash": { packages: "stlink-tools", purpose: "flashes a board and keeps its configuration" },
  openocd: { packages: "openocd", purpose: "flashes in st-flash's place" },
  make: { packages: "make", purpose: "builds the RIOT application" },
  socat: { packages: "socat", purpose: "gives RIOT's native board a serial port" },
} as const;

export type Tool = keyof typeof TOOLS;

const LONGEST_OUTPUT_BYTES = 64 << 20;
const REPORTED_LINES = 30;

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function findTool(tool: Tool): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return folders.map((folder) => join(folder, tool)).find(isExecutable);
}

export function installCommand(packages: readonly string[]): string {
  return `sudo apt-get install ${[...new Set(packages)].join(" ")}`;
}

/** Names everything that is missing at once, before any work starts. */
export function requireTools(...tools: Tool[]): void {
  const missing = [...new Set(tools)].filter((tool) => findTool(tool) === undefined);
  if (missing.length === 0) return;
  const command = installCommand(missing.map((tool) => TOOLS[tool].packages));
  throw new ThinwireError("missing-tool", `cannot find ${missing.join(", ")}. On Debian or Ubuntu: ${command}`);
}

/** Runs a program to its end and gives its standard output. */
export function run(program: string, commandLine: readonly string[], folder?: string): Promise<string> {
  if (program in TOOLS) requireTools(program as Tool);
  return new Promise((resolve, reject) => {
    execFile(program, commandLine, { cwd: folder, maxBuffer: LONGEST_OUTPUT_BYTES }, (error, output, errors) => {
      if (!error) return resolve(output);
      const ending = (errors.trim() || output.trim() || error.message).split("\n").slice(-REPORTED_LINES);
      reject(new ThinwireError("tool-failed", `${program} failed:\n${ending.join("\n")}`, { cause: error }));
    });
  });
}
