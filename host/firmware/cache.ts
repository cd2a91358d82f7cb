/** Build output, kept by content in the user's cache folder and shared by every checkout. */
import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const KEY_DIGITS = 24;
const LOCK_POLL_MS = 200;
/** No step takes this long, so an older lock is abandoned even if its process ID is in use again. */
const LOCK_LIFETIME_MS = 20 * 60 * 1000;
const UNUSED_LIFETIME_MS = 30 * 24 * 60 * 60 * 1000;

export function cacheFolder(): string {
  const { THINWIRE_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(THINWIRE_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "thinwire"));
}

/** A name for a list of inputs: bytes, or anything that JSON can hold. */
export function keyOf(...inputs: readonly unknown[]): string {
  const hash = createHash("sha256");
  for (const input of inputs) {
    const bytes = input instanceof Uint8Array ? input : Buffer.from(JSON.stringify(input ?? null));
    hash.update(`${bytes.length}:`).update(bytes);
  }
  return hash.digest("hex").slice(0, KEY_DIGITS);
}

/** A name for the files in a folder and below it. */
export function keyOfFolder(folder: string): string {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
  const files = names.filter((name) => statSync(join(folder, name)).isFile());
  return keyOf(...files.flatMap((name) => [name, readFileSync(join(folder, name))]));
}

const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;
const ageOf = (path: string): number => Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());

function isAbandoned(lock: string): boolean {
  try {
    const owner = Number(readFileSync(lock, "utf8"));
    if (owner > 0) process.kill(owner, 0);
  } catch (error) {
    if (errorCode(error) === "ESRCH") return true;
  }
  return ageOf(lock) > LOCK_LIFETIME_MS;
}

/** Runs `work` while no other process works on `path`. */
export async function exclusively<T>(path: string, work: () => Promise<T>): Promise<T> {
  const lock = `${path}.lock`;
  for (;;) {
    try {
      writeFileSync(lock, String(process.pid), { flag: "wx" });
      break;
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
      if (isAbandoned(lock)) rmSync(lock, { force: true });
      else await sleep(LOCK_POLL_MS);
    }
  }
  try {
    return await work();
  } finally {
    rmSync(lock, { force: true });
  }
}

/** Where the entry of this kind and key belongs. Asking counts as using it. */
export function entryPath(kind: string, key: string): string {
  const shelf = join(cacheFolder(), kind);
  const entry = join(shelf, key);
  mkdirSync(shelf, { recursive: true });
  if (existsSync(entry)) {
    utimesSync(entry, new Date(), new Date());
  } else {
    const stale = readdirSync(shelf).filter((name) => ageOf(join(shelf, name)) > UNUSED_LIFETIME_MS);
    for (const name of stale) rmSync(join(shelf, name), { recursive: true, force: true });
  }
  return entry;
}

/** The folder that `make` filled for this key, now or earlier. It appears whole or not at all. */
export async function cached(kind: string, key: string, make: (folder: string) => Promise<void>): Promise<string> {
  const entry = entryPath(kind, key);
  if (existsSync(entry)) return entry;
  await exclusively(entry, async () => {
    if (existsSync(entry)) return;
    const draft = mkdtempSync(`${entry}.draft-`);
    try {
      await make(draft);
      if (!existsSync(entry)) renameSync(draft, entry);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  });
  return entry;
}
