import type { Command } from "commander";
import { FIRST_CONTROL_PROTOCOL, PppProtocol } from "../../../assembly/wire/ppp-protocol.js";
import { arrivalMs } from "../../capture/clock.js";
import { LinkType, type Packet } from "../../capture/packet.js";
import { createDecompressor, type Scheme } from "../../core/schemes.js";
import { createUndirectedDecoder, type FrameDecoder } from "../../ppp/undirected.js";
import { examples } from "../options.js";
import { transformPackets } from "../packets.js";
import { schemeOption } from "../scheme-options.js";

interface Options {
  scheme: Scheme;
  largeCid?: boolean;
}

function carriesNoDatagram({ protocol = PppProtocol.None }: Packet): boolean {
  return protocol >= FIRST_CONTROL_PROTOCOL || protocol === PppProtocol.ContextState;
}

/** Hex lines are one channel. */
function mayMixDirections({ protocol, outbound, linkType }: Packet): boolean {
  return protocol !== undefined && outbound === undefined && linkType !== LinkType.HexLine;
}

function decoderFor(first: Packet, { scheme, largeCid }: Options): FrameDecoder {
  if (mayMixDirections(first)) {
    if (scheme !== "rohc") return createUndirectedDecoder(scheme);
    console.error(
      "thinwire: the capture records no direction; if it holds both, split it, or their contexts get mixed",
    );
  }
  return createDecompressor(scheme, { largeCids: largeCid });
}

async function run(input: string | undefined, output: string | undefined, options: Options): Promise<void> {
  const { scheme } = options;
  // Where a capture records the direction, each has a channel of its own.
  const decompressors = new Map<boolean | undefined, FrameDecoder>();
  let skipped = 0;
  await transformPackets({ input, output, reads: scheme === "rohc" ? "any" : "ppp" }, (packet) => {
    if (carriesNoDatagram(packet)) {
      skipped++;
      return [];
    }
    const { bytes, protocol, outbound } = packet;
    if (scheme === "rohc" && (protocol === PppProtocol.Ipv4 || protocol === PppProtocol.Ipv6)) return [bytes];
    const decompressor = decompressors.get(outbound) ?? decoderFor(packet, options);
    decompressors.set(outbound, decompressor);
    const datagram = decompressor.decompress(bytes, arrivalMs(packet));
    return datagram ? [datagram] : [];
  });
  if (skipped > 0) console.error(`thinwire: skipped ${skipped} PPP control frames`);
}

export function register(program: Command): void {
  program
    .command("decompress")
    .description("restore the IP packets of one channel of ROHC, IPHC, CRTP, enhanced CRTP or Van Jacobson")
    .argument("[in]", "a capture, or packets in hex, one a line (default: standard input)")
    .argument("[out]", "a capture to write (default: hex on standard output)")
    .addOption(schemeOption())
    .option("--large-cid", "the ROHC channel has large CIDs; in the other schemes each packet says")
    .addHelpText("after", examples("thinwire decompress --scheme crtp call-crtp.pcap restored.pcap"))
    .action(run);
}
