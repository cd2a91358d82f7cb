/** Symbols and relocations of an ELF file, through readelf, which reads every architecture. */
import { run } from "./tools.js";

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly bytes: number;
  readonly isFunction: boolean;
}

const THUMB_BIT = 1;

export async function readSymbols(path: string): Promise<ElfSymbol[]> {
  const table = await run("readelf", ["--wide", "--syms", path]);
  const rows = table.matchAll(/^ *\d+: ([0-9a-f]+) +(\w+) (\w+) +\w+ +\w+ +(?!UND)\w+ (\S+)$/gm);
  return [...rows].map(([, value = "", size, type, name = ""]) => {
    const isFunction = type === "FUNC";
    const address = parseInt(value, 16);
    return { name, address: isFunction ? address & ~THUMB_BIT : address, bytes: Number(size), isFunction };
  });
}

/** What the code of an object file refers to outside itself, and from which offset. */
export async function readCodeRelocations(path: string): Promise<{ offset: number; target: string }[]> {
  const sections = (await run("readelf", ["--wide", "--relocs", path])).split("\n\n");
  const code = sections.find((section) => /'\.rela?\.text'/.test(section)) ?? "";
  const rows = code.matchAll(/^([0-9a-f]+) +[0-9a-f]+ +\w+ +[0-9a-f]+ +(\S+)/gm);
  return [...rows].map(([, offset = "", target = ""]) => ({ offset: parseInt(offset, 16), target }));
}

export function functionAt(functions: readonly ElfSymbol[], address: number): ElfSymbol | undefined {
  return functions.find((symbol) => address >= symbol.address && address < symbol.address + symbol.bytes);
}
