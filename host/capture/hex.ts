/** Text with one packet per line, in hex. */
import { ThinwireError } from "../errors.js";
import { detectEncoding } from "../text.js";
import { brokenFrame, type Frame, LinkType } from "./packet.js";
import type { ByteSource } from "./source.js";

/** Room for the longest packet, written as "0x60, ". */
const MAX_LINE_CHARACTERS = 1 << 19;
const SNIFF_BYTES = 4;
const END_OF_FILE_MARK = "\x1a";

function parseLine(line: string, lineNumber: number): Frame | undefined {
  const content = line.split("#", 1)[0]!.replace(END_OF_FILE_MARK, "").trim();
  if (content === "") return undefined;
  const groups = content
    .replace(/^"(.*)"$/, "$1")
    .split(/[\s:,-]+/)
    .map((group) => group.replace(/^0x/i, ""));
  const digits = groups.join("");
  const stranger = /[^0-9a-f]/i.exec(digits)?.[0];
  if (stranger) return brokenFrame("bad-hex", `line ${lineNumber} has ${JSON.stringify(stranger)}, which is not hex`);
  if (groups.some((group) => group.length % 2 !== 0)) {
    return brokenFrame("bad-hex", `line ${lineNumber} has an odd number of hex digits`);
  }
  return { timeMicroseconds: 0, linkType: LinkType.HexLine, bytes: Buffer.from(digits, "hex"), missing: 0 };
}

async function* readLines(source: ByteSource): AsyncGenerator<string[]> {
  // Only comments can tell UTF-8 from a code page, so the first bytes are enough.
  const decoder = new TextDecoder(detectEncoding(await source.peek(SNIFF_BYTES)));
  let unfinished = "";
  for await (const chunk of source.rest()) {
    const text = decoder.decode(chunk, { stream: true });
    if (text.includes("\0")) {
      const advice = "convert a capture with `editcap -F pcapng`";
      throw new ThinwireError("bad-capture", `${source.name} is not pcap, pcapng or lines of hex; ${advice}`);
    }
    // A CR at the very end may be half of a CRLF.
    const lines = (unfinished + text).split(/\r?\n|\r(?!$)/);
    if (lines.some((line) => line.length > MAX_LINE_CHARACTERS)) {
      const limit = `the limit of ${MAX_LINE_CHARACTERS} characters`;
      throw new ThinwireError("bad-capture", `${source.name} has a line over ${limit}; put one packet on each line`);
    }
    unfinished = lines.pop()!;
    yield lines;
  }
  yield [unfinished];
}

export async function* readHexLines(source: ByteSource): AsyncGenerator<Frame> {
  let lineNumber = 0;
  for await (const lines of readLines(source)) {
    for (const line of lines) {
      const frame = parseLine(line, ++lineNumber);
      if (frame) yield frame;
    }
  }
}
