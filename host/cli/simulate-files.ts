/** The files that `simulate` writes. Each appears whole at the end, or not at all. */
import { hexOf } from "../bytes.js";
import { WiresharkExport } from "../capture/wireshark.js";
import { openPacketWriter } from "../capture/write.js";
import type { Connection } from "../config/connection.js";
import type { Trace } from "../core/trace.js";
import { OutputFile } from "../output-file.js";
import type { SentFrame } from "../sim/channel.js";
import type { SimulationOptions } from "../sim/simulation.js";

export interface FileOptions {
  readonly output?: string;
  readonly frames?: string;
  readonly keys?: string;
  readonly wireshark?: string;
}

const OWNER_ONLY = 0o600;

export class SimulationFiles {
  readonly observers: Pick<SimulationOptions, "onFrame" | "onPacket" | "onTrace">;
  private readonly files: { commit(): void; discard(): void }[];
  private readonly keysFile?: OutputFile;
  private readonly keys: object[] = [];

  constructor(options: FileOptions, connection: Connection, inputs: readonly (string | undefined)[]) {
    const output = options.output === undefined ? undefined : openPacketWriter(options.output, { inputs });
    const frames = options.frames === undefined ? undefined : new OutputFile(options.frames, { inputs });
    const keys = options.keys === undefined ? undefined : new OutputFile(options.keys, { inputs, mode: OWNER_ONLY });
    const wireshark =
      options.wireshark === undefined ? undefined : new WiresharkExport(options.wireshark, connection, "gateway");
    this.keysFile = keys;
    this.files = [output, frames, keys, wireshark].filter((file) => file !== undefined);
    this.observers = {
      onFrame: frames && ((frame) => frames.write(`${JSON.stringify(frameRecord(frame))}\n`)),
      onPacket: output && ((packet, _direction, timeMs) => output.write(packet, timeMs * 1000)),
      onTrace:
        (keys ?? wireshark) &&
        ((trace, timeMs) => {
          this.noteKeys(trace);
          wireshark?.add(trace, timeMs);
        }),
    };
  }

  commit(): void {
    this.keysFile?.write(`${JSON.stringify(this.keys, null, 2)}\n`);
    for (const file of this.files) file.commit();
  }

  discard(): void {
    for (const file of this.files) file.discard();
  }

  private noteKeys(trace: Trace): void {
    if (trace.kind !== "esp-keys") return;
    this.keys.push({
      direction: trace.outbound ? "down" : "up",
      spi: hexOf(trace.spi),
      encryption_key: hexOf(trace.encryptionKey),
      salt: hexOf(trace.salt),
      integrity_key: hexOf(trace.integrityKey),
    });
  }
}

function frameRecord({ timeMs, direction, kind, bytes, lost }: SentFrame): object {
  return { time_ms: timeMs, direction, kind, hex: hexOf(bytes), lost };
}
