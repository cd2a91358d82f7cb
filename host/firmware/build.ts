/** From the core's sources to something that a board or an emulator runs. */
import { join, resolve } from "node:path";
import type { Connection } from "../config/connection.js";
import { packagePath } from "../paths.js";
import { firmwareSources } from "./application.js";
import { entryPath, keyOf } from "./cache.js";
import { readSymbols } from "./elf.js";
import { DEFAULT_FEATURES, featureNames, featuresFor, parseFeatures } from "./features.js";
import { link, type Linked, type LinkJob } from "./link.js";
import { compileAheadOfTime } from "./module.js";
import { asLibrary, native, nucleo, type Platform } from "./platforms.js";
import { archive, checkRiot, makeRiot } from "./riot.js";
import { type Progress, requireTools } from "./tools.js";
import { obtainWamr } from "./wamr.js";
import { buildWasm, type Source } from "./wasm.js";

export const BOARDS = ["nucleo-f411re", "native"] as const;
export type BoardName = (typeof BOARDS)[number];

export interface FirmwareOptions {
  /** The Nucleo by default. */
  readonly board?: BoardName;
  /** Adds the features that this connection needs. */
  readonly connection?: Connection;
  /** Adds features by name, such as "aes-gcm". */
  readonly features?: readonly string[];
  /** The path of an application in AssemblyScript. */
  readonly application?: string;
  /** The folder of a RIOT checkout, to build boards/riot on. */
  readonly riot?: string;
  /** For the native board: checks our C with AddressSanitizer and UBSan. */
  readonly sanitize?: boolean;
  readonly progress?: Progress;
}

/** A finished build. Its files are in the cache: copy what you want to keep. */
export interface Image {
  /** What to flash or run: a raw image for the Nucleo, an executable for the native board. */
  readonly file: string;
  readonly elfFile: string;
  /** The module's machine code with its symbols, for a disassembler. */
  readonly objectFile: string;
  /** Eight bytes in hex, as the running firmware reports them. */
  readonly buildId: string;
  /** For the Nucleo without RIOT: the image's size. */
  readonly flashBytes?: number;
  /** Likewise: everything that the image reserves, the stack and WAMR's pool included. */
  readonly ramBytes?: number;
}

export interface Firmware extends Image {
  readonly board: BoardName;
  readonly features: readonly string[];
  /** For RIOT: what a RIOT application of your own takes as THINWIRE_LIBRARY. */
  readonly library?: string;
}

async function compile(source: Source, platform: Platform, progress: Progress): Promise<LinkJob> {
  requireTools("gcc", "llvm-config-14", "readelf", platform.compiler);
  const wamr = await obtainWamr(progress);
  const wasm = await buildWasm(source, progress);
  return { wamr, wasm, platform, module: await compileAheadOfTime(wamr, wasm, platform, progress) };
}

/** Builds any module that exports `start` and `poll`. */
export async function buildImage(source: Source, platform: Platform, progress: Progress = () => {}): Promise<Image> {
  const job = await compile(source, platform, progress);
  const { folder, buildId, objectFile } = await link(job, progress);
  const elfFile = join(folder, "firmware.elf");
  if (platform.architecture !== "thumbv7em") return { file: elfFile, elfFile, objectFile, buildId };

  const symbols = await readSymbols(elfFile);
  const valueOf = (wanted: string): number | undefined => symbols.find(({ name }) => name === wanted)?.address;
  const sizes = { flashBytes: valueOf("flash_bytes"), ramBytes: valueOf("ram_bytes") };
  return { file: join(folder, "firmware.bin"), elfFile, objectFile, buildId, ...sizes };
}

/** Builds any such module as the library that boards/riot links. */
export async function buildLibrary(source: Source, platform: Platform, progress: Progress = () => {}): Promise<Linked> {
  return archive(await compile(source, asLibrary(platform), progress), progress);
}

function firmwareSource({ connection, features = [], application }: FirmwareOptions): Source {
  const workFolder = entryPath("application", keyOf(packagePath(), application && resolve(application)));
  return {
    ...firmwareSources(workFolder, application),
    features: (connection ? featuresFor(connection) : DEFAULT_FEATURES) | parseFeatures(features),
  };
}

/** Builds the firmware, or finds it in the cache. The first build fetches WAMR with npm. */
export async function buildFirmware(options: FirmwareOptions = {}): Promise<Firmware> {
  const { board = "nucleo-f411re", progress = () => {} } = options;
  const source = firmwareSource(options);
  const platform = board === "native" ? native(options.sanitize) : nucleo();
  const features = featureNames(source.features);
  if (options.riot === undefined) return { board, features, ...(await buildImage(source, platform, progress)) };

  const checkout = checkRiot(options.riot);
  const library = await buildLibrary(source, platform, progress);
  const files = await makeRiot(checkout, board, library, progress);
  return {
    board,
    features,
    buildId: library.buildId,
    objectFile: library.objectFile,
    library: library.folder,
    ...files,
  };
}
