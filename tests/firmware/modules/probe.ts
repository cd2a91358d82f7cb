/**
 * A firmware that lets a test call the hardware layer. A request is a command and four arguments, each
 * a little-endian u32. The reply is a result of that size and then the first bytes of `buffer`.
 */
import * as hal from "../../../assembly/link/hal";

const REQUEST_BYTES = 20;
const ECHOED_BYTES = 16;
/** The test repeats this byte until the firmware has booted, and the first one to arrive is answered. */
const GREETING = 0xff;

const request = memory.data(REQUEST_BYTES, 4);
const reply = memory.data(4 + 256, 4);
const buffer = reply + 4;
let received = 0;
let greeted = false;

/** probe.js lists these in the same order. */
enum Command {
  Load,
  LoadField,
  Store,
  Copy,
  Fill,
  Divide,
  Unreachable,
  Recurse,
  Spin,
  Buffer,
  Now,
  Delay,
  Drain,
  Transfer,
  Reset,
  Interrupt,
  StorageSize,
  StorageRead,
  StorageWrite,
  StorageErase,
  Noise,
  BuildId,
  LastFault,
  Restart,
  Reassigned,
  Indirect,
  Shift,
}

function recurse(depth: u32): u32 {
  return depth == 0 ? 0 : recurse(depth - 1) * recurse(depth >> 31) + depth;
}

/** Stays busy for a while, then adds up so many bytes from the UART. */
function drain(microseconds: i32, count: i32): u32 {
  hal.delay(microseconds);
  let sum: u32 = 0;
  for (let left = count; left > 0;) {
    if (hal.uartRead(buffer, 1) == 0) continue;
    sum = sum * 31 + load<u8>(buffer);
    left--;
  }
  return sum;
}

/** Changes an address between pushing it and using it, then reads through the new value. */
function loadReassigned(address: usize, next: usize): u32 {
  store<u32>(address, (address = next));
  return load<u32>(address);
}

function twice(value: u32): u32 {
  return 2 * value;
}

function callIndirectly(which: u32, value: u32): u32 {
  const chosen = which == 0 ? twice : recurse;
  return chosen(value);
}

/** The three 64-bit shifts by a variable amount, folded into one word. */
function shift(value: u64, amount: u32): u32 {
  const mixed = (value << amount) + 3 * (value >> amount) + 5 * u64(i64(value) >> amount);
  return u32(mixed ^ (mixed >> 32));
}

function runInstruction(command: Command, a: u32, b: u32, c: u32): u32 {
  if (command == Command.Load) return load<u32>(a);
  if (command == Command.LoadField) return load<u32>(a, 200) + load<u8>(a + 40);
  if (command == Command.Divide) return a / b;
  if (command == Command.Recurse) return recurse(a);
  if (command == Command.Reassigned) return loadReassigned(a, b);
  if (command == Command.Indirect) return callIndirectly(a, b);
  if (command == Command.Shift) return shift((u64(a) << 32) | b, c);
  if (command == Command.Store) store<u32>(a, b);
  if (command == Command.Copy) memory.copy(a, b, c);
  if (command == Command.Fill) memory.fill(a, u8(b), c);
  if (command == Command.Unreachable) unreachable();
  while (command == Command.Spin) hal.now();
  return 0;
}

function run(command: Command, a: u32, b: u32, c: u32, d: u32): u32 {
  if (command == Command.Buffer) return buffer;
  if (command == Command.Now) return u32(hal.now());
  if (command == Command.Drain) return drain(a, b);
  if (command == Command.Transfer) return hal.spiTransfer(a, b);
  if (command == Command.Interrupt) return hal.radioInterrupt();
  if (command == Command.StorageSize) return hal.storageSize();
  if (command == Command.StorageWrite) return hal.storageWrite(a, b, c, d);
  if (command == Command.StorageErase) return hal.storageErase(a);
  if (command == Command.Noise) return hal.noise();
  if (command == Command.LastFault) return hal.lastFault(a);
  if (command == Command.Delay) hal.delay(a);
  if (command == Command.Reset) hal.radioReset(a);
  if (command == Command.StorageRead) hal.storageRead(a, b, c, d);
  if (command == Command.BuildId) hal.buildId(a);
  if (command == Command.Restart) hal.restart();
  return runInstruction(command, a, b, c);
}

/** After a restart, the fault's record stands in for the reply that never came. */
export function start(): void {
  store<u32>(reply, 0xb007b007);
  if (hal.lastFault(buffer) != 0) hal.uartWrite(reply, 4 + ECHOED_BYTES);
}

export function poll(): i32 {
  if (hal.uartRead(request + received, 1) == 0) return 60_000;
  if (received == 0 && load<u8>(request) == GREETING) {
    if (!greeted) hal.uartWrite(reply, 4 + ECHOED_BYTES);
    greeted = true;
    return 0;
  }
  if (++received < REQUEST_BYTES) return 0;
  received = 0;
  const command = load<i32>(request);
  store<u32>(
    reply,
    run(command, load<u32>(request, 4), load<u32>(request, 8), load<u32>(request, 12), load<u32>(request, 16)),
  );
  hal.uartWrite(reply, 4 + ECHOED_BYTES);
  return 0;
}
