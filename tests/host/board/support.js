import { crc32 } from "node:zlib";
import { Board } from "../../../dist/host/serial/board.js";
import { parseConnection } from "../../../dist/host/config/read.js";
import { Bench, compileFirmware } from "../../support/hosted-board.js";

export const firmware = await compileFirmware();

export const SECRET = "correct horse battery staple 1234";
export const CONF = `conn sensor
  left=cafe::102
  right=cafe::2
  authby=secret
  type=transport
  leftprotoport=udp/12345
  rightprotoport=udp/12345
`;

/** The usual connection, with more lines of ipsec.conf. */
export function connectionWith(...lines) {
  const text = CONF + lines.map((line) => `  ${line}\n`).join("");
  return parseConnection(text, { secrets: `: PSK "${SECRET}"` });
}

export const RADIO = connectionWith().radio;

/** A hosted board answers at once, so a retry needs no long wait. */
export const QUICK = { retryMs: 2, attempts: 40 };

/** A powered board with the host attached. `notices` collects what it says. */
export async function attach(bench = new Bench(), options = {}, module = firmware) {
  const hosted = bench.add(module, options).powerOn();
  const board = await Board.open(hosted.line(), QUICK);
  const notices = [];
  board.on("notice", (notice) => notices.push(notice));
  return { bench, hosted, board, notices };
}

/** Lets virtual time pass, and the host take in what the boards said. */
export async function pass(bench, milliseconds) {
  bench.run(milliseconds);
  await new Promise(setImmediate);
}

/** A message as docs/serial-protocol.md has it, made without the product's code. */
export function message(...bytes) {
  const crc = Buffer.alloc(4);
  crc.writeUInt32BE(crc32(Uint8Array.from(bytes)));
  const escapes = { 0xc0: [0xdb, 0xdc], 0xdb: [0xdb, 0xdd] };
  return Uint8Array.from([0xc0, ...[...bytes, ...crc].flatMap((byte) => escapes[byte] ?? byte), 0xc0]);
}
