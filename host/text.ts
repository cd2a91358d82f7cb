/** Text as editors and shells save it. */
import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { ThinwireError } from "./errors.js";

/** "windows-1252" is a guess: it stands for whichever code page the text is in. */
export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

const READ_BYTES = 1 << 16;
const SNIFF_BYTES = 1024;

export function detectEncoding(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // With no byte-order mark, UTF-16 shows in the zero halves of its ASCII characters.
  const start = bytes.subarray(0, SNIFF_BYTES);
  const zerosAt = (parity: number): number => start.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > start.length / 4) return "utf-16le";
  if (zerosAt(0) > start.length / 4) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/** Decodes text, drops byte-order marks and the DOS end-of-file mark, and ends every line with "\n". */
export function decodeText(bytes: Uint8Array, name: string): string {
  const decoder = new TextDecoder(detectEncoding(bytes));
  // Without `stream`, some releases of Node.js read windows-1252 as Latin-1.
  const text = decoder.decode(bytes, { stream: true }) + decoder.decode();
  if (text.includes("\0")) throw new ThinwireError("not-text", `${name} is not a text file; save it as UTF-8`);
  return (text.endsWith("\x1a") ? text.slice(0, -1) : text).replace(/\r{0,2}\n|\r/g, "\n").replace(/^\ufeff+/gm, "");
}

/** Puts the file's name and what was tried in place of a system call's name. */
export function fileError(verb: "read" | "write", path: string, error: unknown): unknown {
  const description = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
  if (description === undefined) return error;
  return new ThinwireError(`cannot-${verb}`, `cannot ${verb} ${path}: ${description}`, { cause: error });
}

/** Reads at most `maxBytes`, so that a pipe or a device with no end is refused too. */
export function readSmallFile(path: string, maxBytes: number): Uint8Array {
  const chunks: Uint8Array[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (let total = 0; total <= maxBytes;) {
      const chunk = Buffer.allocUnsafe(READ_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new ThinwireError("file-too-large", `${path} is over the limit of ${maxBytes.toLocaleString("en")} bytes`);
}

export function readTextFile(path: string, maxBytes: number): string {
  return decodeText(readSmallFile(path, maxBytes), path);
}
