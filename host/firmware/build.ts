/** From the core's sources to something that a board or an emulator runs. */
import { join, resolve } from "node:path";
import type { Connection } from "../config/connection.js";
import { packagePath } from "../paths.js";
import { firmwareSources } from "./application.js";
import { entryPath, keyOf } from "./cache.js";
import { readSymbols } from "./elf.js";
import { DEFAULT_FEATURES, featureNames, featuresFor, parseFeatures } from "./features.js";
import { link } from "./link.js";
import { compileAheadOfTime } from "./module.js";
import { native, nucleo, type Platform } from "./platforms.js";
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
  /** Eight bytes in hex, as the running firmware reports them. */
  readonly buildId: string;
  /** For the Nucleo: the image's size. */
  readonly flashBytes?: number;
  /** For the Nucleo: everything that the image reserves, the stack and WAMR's pool included. */
  readonly ramBytes?: number;
}

export interface Firmware extends Image {
  readonly board: BoardName;
  readonly features: readonly string[];
}

/** Builds any module that exports `start` and `poll`. */
export async function buildImage(source: Source, platform: Platform, progress: Progress = () => {}): Promise<Image> {
  requireTools("gcc", "llvm-config-14", "readelf", ...(platform.fixedLayout ? [platform.compiler] : []));
  const wamr = await obtainWamr(progress);
  const wasm = await buildWasm(source, progress);
  const module = await compileAheadOfTime(wamr, wasm, platform, progress);
  const { folder, buildId } = await link({ wamr, wasm, module, platform }, progress);
  const elfFile = join(folder, "firmware.elf");
  if (!platform.fixedLayout) return { file: elfFile, elfFile, buildId };

  const symbols = await readSymbols(elfFile);
  const [flashBytes, ramBytes] = ["flash_bytes", "ram_bytes"].map(
    (wanted) => symbols.find(({ name }) => name === wanted)?.address,
  );
  return { file: join(folder, "firmware.bin"), elfFile, buildId, flashBytes, ramBytes };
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
  const { board = "nucleo-f411re" } = options;
  const source = firmwareSource(options);
  const image = await buildImage(source, board === "native" ? native(options.sanitize) : nucleo(), options.progress);
  return { board, features: featureNames(source.features), ...image };
}
