/** Writes packets to a pcap file, or to standard output as lines of hex. */
import { once } from "node:events";
import { OutputFile, type OutputOptions } from "../output-file.js";
import { ETHER_TYPE, PPP_ADDRESS_AND_CONTROL } from "./link.js";
import { LinkType } from "./packet.js";
import { pcapHeader, pcapRecordHeader } from "./pcap.js";

const NO_ETHERNET_ADDRESSES = new Array<number>(12).fill(0);
const BATCH_CHARACTERS = 1 << 16;
const SENT = 1;

/** How each kind of packet is framed, so that Wireshark knows what it is. */
const FRAMINGS = {
  ip: { linkType: LinkType.Raw, prefix: Uint8Array.of() },
  /** Packets start with their two-byte protocol. Wireshark undoes VJ only if it knows the direction. */
  ppp: { linkType: LinkType.PppWithDirection, prefix: Uint8Array.of(SENT, ...PPP_ADDRESS_AND_CONTROL) },
  rohc: {
    linkType: LinkType.Ethernet,
    prefix: Uint8Array.of(...NO_ETHERNET_ADDRESSES, ETHER_TYPE.rohc >> 8, ETHER_TYPE.rohc),
  },
  /** SCHC packets, fragments and radio frames have no link type of their own. */
  opaque: { linkType: LinkType.User0, prefix: Uint8Array.of() },
};

export type PacketKind = keyof typeof FRAMINGS;

export interface WriteOptions extends OutputOptions {
  /** "ip" unless given. */
  readonly kind?: PacketKind;
}

export interface PacketWriter {
  write(bytes: Uint8Array, timeMicroseconds?: number): void;
  /** Wait for this now and then, so that a slow reader does not make the output pile up in memory. */
  drained(): Promise<unknown> | undefined;
  /** Makes the file appear. */
  commit(): void;
  /** Leaves no file. Does nothing after `commit`, so it can stand in a `finally`. */
  discard(): void;
}

function captureWriter(path: string, options: WriteOptions): PacketWriter {
  const { linkType, prefix } = FRAMINGS[options.kind ?? "ip"];
  const file = new OutputFile(path, options);
  file.write(pcapHeader(linkType));
  return {
    write(bytes, timeMicroseconds = 0) {
      file.write(pcapRecordHeader(prefix.length + bytes.length, timeMicroseconds));
      file.write(prefix);
      file.write(bytes);
    },
    drained: () => undefined,
    commit: () => file.commit(),
    discard: () => file.discard(),
  };
}

function hexWriter(): PacketWriter {
  let batch = "";
  const flush = (): void => {
    if (batch !== "") process.stdout.write(batch);
    batch = "";
  };
  return {
    write(bytes) {
      // Lines go out as soon as the input pauses, so the command also works as a live filter.
      if (batch === "") setImmediate(flush);
      batch += `${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex")}\n`;
      if (batch.length >= BATCH_CHARACTERS) flush();
    },
    drained: () => (process.stdout.writableNeedDrain ? once(process.stdout, "drain") : undefined),
    commit: flush,
    discard: flush,
  };
}

/** With no path, or "-", packets go to standard output as hex. */
export function openPacketWriter(path: string | undefined, options: WriteOptions = {}): PacketWriter {
  return path === undefined || path === "-" ? hexWriter() : captureWriter(path, options);
}
