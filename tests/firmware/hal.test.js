import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { on } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { SerialPort } from "serialport";
import { startNative, startQemu } from "../../dist/host/firmware/emulator.js";
import { GUARD_BYTES } from "../../dist/host/firmware/layout.js";
import { native, nucleo } from "../../dist/host/firmware/platforms.js";
import { scratchFolder, toHex } from "../support/environment.js";
import {
  buildProbe,
  decodeReply,
  encodeRequest,
  Fault,
  GREETING,
  needsCompilers,
  needsQemu,
  REPLY_BYTES,
  Trap,
} from "./probe.js";

/** The lower guard, and the probe's data rounded up. */
const MEMORY_BYTES = 3 * GUARD_BYTES;

async function connect(emulator) {
  const port = new SerialPort({ path: emulator.port, baudRate: 115200 });
  const chunks = on(port, "data");
  const died = emulator.ended.then((why) => why && assert.fail(why));
  let pending = Buffer.alloc(0);
  const exchange = async (request) => {
    port.write(request);
    while (pending.length < REPLY_BYTES) {
      pending = Buffer.concat([pending, (await Promise.race([chunks.next(), died])).value[0]]);
    }
    const reply = pending.subarray(0, REPLY_BYTES);
    pending = pending.subarray(REPLY_BYTES);
    return decodeReply(reply);
  };
  const close = async () => {
    await new Promise((resolve) => port.close(resolve));
    await emulator.stop();
  };
  const greeter = setInterval(() => port.write(GREETING), 100);
  await exchange(GREETING).finally(() => clearInterval(greeter));
  return { exchange, call: (...request) => exchange(encodeRequest(...request)), close };
}

const TARGETS = [
  {
    name: "code for any address, as RIOT links it, in QEMU",
    skip: needsQemu(),
    platform: () => ({ ...nucleo(), fixedLayout: false }),
    start: startQemu,
  },
  { name: "the Nucleo's image in QEMU", skip: needsQemu(), platform: nucleo, start: startQemu, hasMpu: true },
  {
    name: "the native firmware with sanitizers",
    skip: needsCompilers(),
    platform: () => native(true),
    start: startNative,
  },
];

for (const { name, skip, platform, start, hasMpu } of TARGETS) {
  describe(name, { skip, timeout: 600_000 }, () => {
    let image, board, buffer;
    before(async () => {
      image = await buildProbe(platform());
      board = await connect(await start(image.file));
      buffer = (await board.call("buffer")).result;
    });
    after(() => board?.close());

    async function assertTraps(detail, ...request) {
      const { fault } = await board.call(...request);
      assert.deepEqual({ kind: fault?.kind, detail: fault?.detail }, { kind: Fault.trap, detail }, request.join(" "));
    }

    it("reaches the last bytes of linear memory", async () => {
      await board.call("store", MEMORY_BYTES - 4, 0x01020304);
      assert.equal((await board.call("load", MEMORY_BYTES - 4)).result, 0x01020304);
      assert.equal((await board.call("loadField", MEMORY_BYTES - 204)).result, 0x01020304);
      assert.equal((await board.call("fill", MEMORY_BYTES, 0, 0)).result, 0);
    });

    it("traps on an access out of bounds, restarts and reports it", async () => {
      for (const address of [MEMORY_BYTES, 0x10000, 0x7fffffff, 0xe0000000, 0xfffffffc]) {
        for (const command of ["load", "loadField", "store"]) await assertTraps(Trap.outOfBounds, command, address);
      }
      await assertTraps(Trap.outOfBounds, "reassigned", buffer, MEMORY_BYTES + 0x1000);
    });

    it("traps on a copy or a fill that ends out of bounds or wraps around", async () => {
      for (const [address, length] of [
        [MEMORY_BYTES - 3, 4],
        [buffer, 0xffffffff],
        [0xfffffff0, 0x20],
      ]) {
        await assertTraps(Trap.outOfBounds, "fill", address, 0, length);
        await assertTraps(Trap.outOfBounds, "copy", address, buffer, length);
        await assertTraps(Trap.outOfBounds, "copy", buffer, address, length);
      }
    });

    if (hasMpu) {
      it("traps on a field beyond the end of an object that starts in bounds", async () => {
        await assertTraps(Trap.outOfBounds, "loadField", MEMORY_BYTES - 200);
      });

      it("reports an address that addr2line turns into the module's function", async () => {
        const { pc } = (await board.call("unreachable")).fault;
        assert.match(
          execFileSync("arm-none-eabi-addr2line", ["-fe", image.elfFile, pc.toString(16)]).toString(),
          /probe\//,
        );
      });

      it("reports a stack overflow", async () => {
        assert.equal((await board.call("recurse", 100_000)).fault?.kind, Fault.processor);
      });
    }

    it("traps on unreachable and on a division by zero", async () => {
      assert.equal((await board.call("divide", 91, 7)).result, 13);
      await assertTraps(Trap.other, "divide", 1, 0);
      await assertTraps(Trap.other, "unreachable");
    });

    it("calls through function references", async () => {
      assert.deepEqual(
        [(await board.call("indirect", 0, 21)).result, (await board.call("indirect", 1, 5)).result],
        [42, 5],
      );
    });

    it("shifts 64 bits by any amount", async () => {
      const value = 0x89abcdef01234567n;
      for (const amount of [0n, 1n, 31n, 32n, 33n, 63n]) {
        const mixed = (value << amount) + 3n * (value >> amount) + 5n * (BigInt.asIntN(64, value) >> amount);
        const { result } = await board.call("shift", 0x89abcdef, 0x01234567, Number(amount));
        assert.equal(result, Number(BigInt.asIntN(32, mixed ^ (mixed >> 32n))));
      }
    });

    it("refuses an import a range outside memory or storage", async () => {
      await assertTraps(Trap.badArgument, "transfer", MEMORY_BYTES - 1, 2);
      await assertTraps(Trap.badArgument, "transfer", buffer, -1);
      await assertTraps(Trap.badArgument, "buildId", MEMORY_BYTES - 7);
      await assertTraps(Trap.badArgument, "lastFault", MEMORY_BYTES - 11);
      await assertTraps(Trap.badArgument, "storageRead", 2, 0, buffer, 4);
      await assertTraps(Trap.badArgument, "storageRead", 0, -4, buffer, 8);
      await assertTraps(Trap.badArgument, "storageWrite", 0, 0, MEMORY_BYTES, 4);
      await assertTraps(Trap.badArgument, "reset", 3);
    });

    it("copies overlapping ranges as memmove does", async () => {
      for (const [target, source, length] of [
        [0, 1, 15],
        [1, 0, 15],
        [3, 0, 10],
        [2, 5, 3],
        [7, 6, 2],
        [8, 0, 8],
      ]) {
        const expected = Buffer.from(Array.from({ length: 16 }, (_, i) => i + 1));
        for (let i = 0; i < 16; i += 4) await board.call("store", buffer + i, expected.readUInt32LE(i));
        const { bytes } = await board.call("copy", buffer + target, buffer + source, length);
        assert.deepEqual(bytes, expected.copyWithin(target, source, source + length));
      }
    });

    it("fills exactly the bytes asked for", async () => {
      await board.call("fill", buffer, 0, 16);
      assert.deepEqual((await board.call("fill", buffer + 1, 0x1ab, 11)).bytes, Buffer.alloc(16).fill(0xab, 1, 12));
    });

    it("keeps storage across a restart, and only clears bits in it", async () => {
      const last = (await board.call("storageSize")).result - 4;
      const read = async (bank) => (await board.call("storageRead", bank, last, buffer, 4)).bytes.readUInt32LE();
      for (const word of [0xff00ff0f, 0x0ffff0ff]) {
        await board.call("store", buffer, word);
        assert.equal((await board.call("storageWrite", 1, last, buffer, 4)).result, 0);
      }
      await board.call("unreachable");
      assert.deepEqual([await read(0), await read(1)], [0xffffffff, 0x0f00f00f]);
      for (const [bank, offset, length] of [
        [0, 2, 4],
        [0, 0, 3],
        [0, last, 8],
        [2, 0, 4],
      ]) {
        assert.equal((await board.call("storageWrite", bank, offset, buffer, length)).result, -1);
      }
      assert.equal((await board.call("storageErase", 1)).result, 0);
      assert.equal(await read(1), 0xffffffff);
    });

    it("reports the build ID", async () => {
      assert.equal(toHex((await board.call("buildId", buffer)).bytes.subarray(0, 8)), image.buildId);
    });

    it("counts at least the time of a delay", async () => {
      const earlier = (await board.call("now")).result;
      await board.call("delay", 30_000);
      assert.ok((await board.call("now")).result - earlier >= 30);
    });

    it("loses none of a burst that arrives while it is busy", async () => {
      const burst = Buffer.from(Array.from({ length: 5000 }, (_, i) => i * 7));
      const { result } = await board.exchange(Buffer.concat([encodeRequest("drain", 200_000, burst.length), burst]));
      assert.equal(
        result,
        burst.reduce((sum, byte) => (Math.imul(sum, 31) + byte) | 0, 0),
      );
    });

    it("reads zeros from the radio that is not there", async () => {
      await board.call("fill", buffer, 0x42, 16);
      const { result, bytes } = await board.call("transfer", buffer, 2);
      assert.deepEqual([result, ...bytes.subarray(0, 3)], [0, 0, 0, 0x42]);
      assert.equal((await board.call("interrupt")).result, 0);
      assert.ok((await board.call("noise")).result < 4096);
    });
  });
}

describe("the native firmware's storage file", { skip: needsCompilers() }, () => {
  it("outlives the process, and is refused to a second one", async () => {
    const { file } = await buildProbe(native(true));
    const storage = join(scratchFolder(), "storage");
    const first = await connect(await startNative(file, storage));
    const buffer = (await first.call("buffer")).result;
    await first.call("store", buffer, 0x12345678);
    await first.call("storageWrite", 0, 8, buffer, 4);
    await assert.rejects(startNative(file, storage), /in use by another emulator/);
    await first.close();

    const second = await connect(await startNative(file, storage));
    assert.equal((await second.call("storageRead", 0, 8, buffer, 4)).bytes.readUInt32LE(), 0x12345678);
    await second.close();
  });

  it("is never some other file of the user's", async () => {
    const storage = join(scratchFolder(), "notes.txt");
    writeFileSync(storage, "keep me");
    await assert.rejects(startNative((await buildProbe(native(true))).file, storage), /not a storage file/);
  });
});
