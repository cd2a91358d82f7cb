/** The [IN] [OUT] of the commands that turn packets into other packets. */
import { type Content, type Packet, readPackets, STANDARD_INPUT } from "../capture/read.js";
import { openPacketWriter, type PacketKind } from "../capture/write.js";
import { ThinwireError } from "../errors.js";

/** Names each packet that cannot be processed, and counts them by reason. */
export class PacketReport {
  private readonly refusals = new Map<string, number>();
  private packets = 0;
  private offloaded = 0;

  /** Counts a packet that was read, and tells whether it can be used. */
  admit(packet: Packet): boolean {
    this.packets++;
    if (packet.offloadedChecksum) this.offloaded++;
    if (packet.problem) this.refuse(packet.number, packet.problem, packet.detail);
    return !packet.problem;
  }

  refuse(number: number, reason: string, detail?: string): void {
    this.refusals.set(reason, (this.refusals.get(reason) ?? 0) + 1);
    const addsNothing = detail === undefined || detail === reason.replaceAll("-", " ");
    console.error(`thinwire: packet ${number}: ${reason}${addsNothing ? "" : `: ${detail}`}`);
  }

  /** Prints the counts, and makes the exit status 1 if a packet was refused. */
  finish(): void {
    if (this.offloaded > 0) {
      console.error(
        `thinwire: ${this.offloaded} of ${this.packets} packets have an offloaded checksum, which is kept as it is ` +
          "and compresses badly; capture at the receiver, or after `ethtool -K INTERFACE tx off`",
      );
    }
    if (this.refusals.size === 0) return;
    const total = [...this.refusals.values()].reduce((sum, count) => sum + count);
    const reasons = [...this.refusals].map(([reason, count]) => `${count} ${reason}`).join(", ");
    console.error(`thinwire: ${total} of ${this.packets} packets not processed: ${reasons}`);
    process.exitCode = 1;
  }
}

export interface TransformOptions {
  /** Standard input if absent. */
  readonly input?: string;
  /** A capture to write. If absent, lines of hex go to standard output. */
  readonly output?: string;
  /** What to take from the input; "ip" unless given. */
  readonly reads?: Content;
  /** What the results are; "ip" unless given. */
  readonly writes?: PacketKind;
  /** Other files that the command reads, such as its rules, and that `output` must not replace. */
  readonly alsoReads?: readonly (string | undefined)[];
}

/** Writes what `transform` makes of each packet. If it throws a ThinwireError, that packet is named and the rest go on. */
export async function transformPackets(
  { input, output, reads, writes, alsoReads = [] }: TransformOptions,
  transform: (packet: Packet) => Iterable<Uint8Array>,
): Promise<void> {
  const inputs = [input === undefined || input === "-" ? STANDARD_INPUT : input, ...alsoReads];
  const writer = openPacketWriter(output, { kind: writes, inputs });
  const report = new PacketReport();
  const resultsOf = (packet: Packet): Uint8Array[] => {
    try {
      return report.admit(packet) ? [...transform(packet)] : [];
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      report.refuse(packet.number, error.reason, error.message);
      return [];
    }
  };
  try {
    for await (const packet of readPackets(input, { content: reads })) {
      for (const bytes of resultsOf(packet)) writer.write(bytes, packet.timeMicroseconds);
      await writer.drained();
    }
    writer.commit();
  } finally {
    writer.discard();
  }
  report.finish();
}
