/** The lines of ipsec.conf or ipsec.secrets, without comments and with every `include` followed. */
import { readdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { ThinwireError } from "../errors.js";
import { decodeText, detectEncoding, readSmallFile } from "../text.js";
import { excerpt, type Notes, type Place, refusal } from "./diagnostics.js";

const MAX_TOTAL_BYTES = 32 << 20;
const MAX_FILES = 65_536;
const MAX_INCLUDE_DEPTH = 10;
const MAX_LINE_CHARACTERS = 4096;
const WILDCARD = /[*?[]/;

export interface Line extends Place {
  readonly text: string;
  /** Whether the file is in a code page, so that characters beyond ASCII are a guess. */
  readonly guessed: boolean;
}

/** A comment starts at a "#" that follows white space and is outside quotes. */
function withoutComment(line: string): string {
  for (const match of line.matchAll(/"[^"]*"|(?<=^|[\s=])'[^']*'|(?<=^|\s)#/g)) {
    if (match[0] === "#") return line.slice(0, match.index).trimEnd();
  }
  return line.trimEnd();
}

export function unquote(text: string): string {
  return /^(?:"(.*)"|'(.*)'|“(.*)”)$/.exec(text)?.slice(1).join("") ?? text;
}

/** Shell wildcards, matched by keeping every position that the pattern can have reached. */
function matchesWildcards(name: string, pattern: string): boolean {
  if (name.startsWith(".") && !pattern.startsWith(".")) return false;
  let reached = [0];
  for (const [token, negated, set] of pattern.matchAll(/\[([!^])?([^\]]+)\]|./g)) {
    const inSet = (character: string): boolean =>
      [...set!.matchAll(/(.)(?:-(.))?/g)].some(([, low, high]) => low! <= character && character <= (high ?? low!));
    const accepts = (character: string): boolean =>
      set ? inSet(character) !== Boolean(negated) : token === "?" || token === character;
    const first = reached[0];
    if (first === undefined) return false;
    if (token === "*") reached = Array.from({ length: name.length + 1 - first }, (_, index) => first + index);
    else reached = reached.filter((at) => at < name.length && accepts(name[at]!)).map((at) => at + 1);
  }
  return reached.includes(name.length);
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

export class LineReader {
  private bytes = 0;
  private files = 0;
  private readonly open: string[] = [];

  constructor(private readonly notes: Notes) {}

  *file(path: string): Generator<Line> {
    const bytes = readSmallFile(path, MAX_TOTAL_BYTES);
    this.bytes += bytes.length;
    this.open.push(statSync(path).isFile() ? realpathSync(path) : path);
    yield* this.text(decodeText(bytes, path), path, detectEncoding(bytes) === "windows-1252");
    this.open.pop();
  }

  /** Text that did not come from a file may not include any. */
  *text(content: string, file: string, guessed = false): Generator<Line> {
    let line = 0;
    for (const whole of content.split("\n")) {
      line++;
      if (whole.length > MAX_LINE_CHARACTERS) {
        throw refusal({ file, line }, `the line is over the limit of ${MAX_LINE_CHARACTERS} characters`);
      }
      const text = withoutComment(whole);
      const included = /^include\s+(?!=)(\S.*)$/i.exec(text.trimStart())?.[1];
      if (included !== undefined) yield* this.include(unquote(included), { file, line });
      else if (text !== "") yield { file, line, text, guessed };
    }
  }

  private *include(pattern: string, place: Place): Generator<Line> {
    if (this.open.length === 0) throw refusal(place, "include works only in a file");
    if (this.open.length > MAX_INCLUDE_DEPTH) {
      throw refusal(place, `includes are nested deeper than the limit of ${MAX_INCLUDE_DEPTH}`);
    }
    const paths = this.expand(isAbsolute(pattern) ? pattern : join(dirname(place.file), pattern), place);
    if (paths.length === 0) this.notes.add(place, `include ${excerpt(pattern)} matches no file`);
    for (const path of paths) {
      try {
        if (WILDCARD.test(pattern) && !statSync(path, { throwIfNoEntry: false })?.isFile()) continue;
        if (this.open.includes(realpathSync(path))) throw refusal(place, `${path} includes itself; remove the loop`);
        yield* this.file(path);
      } catch (error) {
        if (error instanceof ThinwireError && error.reason === "bad-configuration") throw error;
        throw refusal(place, `cannot include ${excerpt(pattern)}: ${(error as Error).message}`);
      }
      if (this.bytes > MAX_TOTAL_BYTES) {
        throw refusal(place, `the included files are over the limit of ${MAX_TOTAL_BYTES} bytes in all`);
      }
    }
  }

  private expand(pattern: string, place: Place): string[] {
    const paths = !WILDCARD.test(pattern)
      ? [pattern]
      : this.expand(dirname(pattern), place)
          .filter(isFolder)
          .flatMap((folder) =>
            readdirSync(folder)
              .filter((name) => matchesWildcards(name, basename(pattern)))
              .sort()
              .map((name) => join(folder, name)),
          );
    this.files += paths.length;
    if (this.files > MAX_FILES) throw refusal(place, `includes are over the limit of ${MAX_FILES} files`);
    return paths;
  }
}
