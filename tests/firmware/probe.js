/** The test's side of modules/probe.ts. */
import { fileURLToPath } from "node:url";
import { buildImage } from "../../dist/host/firmware/build.js";
import { needsProgram } from "../support/environment.js";

const COMMANDS = `load loadField store copy fill divide unreachable recurse spin buffer now delay drain transfer reset
  interrupt storageSize storageRead storageWrite storageErase noise buildId lastFault restart reassigned indirect shift`.split(
  /\s+/,
);
const RESTARTED = 0xb007b007;
export const REPLY_BYTES = 20;
export const GREETING = Buffer.of(0xff);

/** hal_fault_kind_t and hal_trap_t of boards/common/hal.h. */
export const Fault = { processor: 1, trap: 2, watchdog: 3 };
export const Trap = { outOfBounds: 1, other: 2, badArgument: 3 };

export const needsCompilers = () =>
  needsProgram("llvm-config-14", "build-essential llvm-14-dev") ||
  needsProgram("arm-none-eabi-gcc", "gcc-arm-none-eabi libnewlib-arm-none-eabi");
export const needsQemu = () => needsCompilers() || needsProgram("qemu-system-arm");

export const modulePath = (name) => fileURLToPath(new URL(`modules/${name}.ts`, import.meta.url));

export function buildProbe(platform) {
  return buildImage({ entries: [modulePath("probe")], features: 0 }, platform);
}

export function encodeRequest(command, ...values) {
  const words = new Uint32Array(5);
  words.set([COMMANDS.indexOf(command), ...values]);
  return Buffer.from(words.buffer);
}

/** Gives `result` and `bytes`, or else the `fault` that restarted the firmware. */
export function decodeReply(reply) {
  const word = (index) => reply.readUInt32LE(4 * index);
  if (word(0) === RESTARTED) return { fault: { kind: word(1), pc: word(2), detail: word(3) } };
  return { result: word(0) | 0, bytes: reply.subarray(4) };
}
