/** Generations, slow start and refreshes (RFC 2507 section 3.3), and COMPRESSED_NON_TCP in both directions. */
import { Reader } from "../base/reader";
import { drop, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Instant } from "../base/time";
import { Writer } from "../base/writer";
import { PppProtocol } from "../wire/ppp-protocol";
import { Field, HeaderChain } from "./chain";
import { CompressorContext, DecompressorContext, GENERATION_MASK } from "./context";
import { ContextLabel } from "./full-header";
import { IphcSettings } from "./settings";

const MIN_WRAP_MS = 3000;
const HALF_OF_GENERATIONS: u32 = 32;
const ENDLESS_PERIOD = 1 << 29;
const SENT_FIELDS = Field.Random | Field.Identification | Field.Transport;

/**
 * Starts a new generation, unless its number might have been in use less than MIN_WRAP ago. Staying
 * that long in each half of the range rules this out without a time for every number.
 */
export function advanceGeneration(context: CompressorContext, now: Instant): bool {
  const next = (context.generation + 1) & GENERATION_MASK;
  if (next % HALF_OF_GENERATIONS == 0) {
    if (now < context.mayCrossAt) return false;
    context.mayCrossAt = now + MIN_WRAP_MS;
  }
  context.generation = next;
  return true;
}

/** Gives `None`, with nothing written, if the packet has to go as it is. */
export function compressNonTcp(
  context: CompressorContext,
  label: ContextLabel,
  chain: HeaderChain,
  packet: Slice,
  settings: IphcSettings,
  now: Instant,
  output: Writer,
): PppProtocol {
  if (!context.chain.admits(chain)) {
    if (!advanceGeneration(context, now)) return PppProtocol.None;
    label.generation = context.generation;
    context.chain.copyFrom(chain);
    context.period = 1;
  } else if (context.sinceRefresh >= context.period) {
    context.period = min(2 * context.period, settings.maxPeriod == 0 ? ENDLESS_PERIOD : settings.maxPeriod);
  } else if (settings.maxTime == 0 || now <= context.refreshedAt + settings.maxTime * 1000) {
    context.sinceRefresh++;
    label.write(output);
    chain.writeFields(SENT_FIELDS, packet, output);
    output.bytes(drop(packet, chain.length));
    return PppProtocol.CompressedNonTcp;
  }
  context.sinceRefresh = 0;
  context.refreshedAt = now;
  label.writeFullHeader(chain, packet, output);
  return PppProtocol.FullHeader;
}

/** Rebuilds a packet whose label has been read, and gives a status. */
export function rebuildNonTcp(context: DecompressorContext, input: Reader, output: Writer): i32 {
  const chain = context.chain;
  output.bytes(chain.header);
  if (output.overrun) return Status.TooLong;
  if (!chain.readFields(SENT_FIELDS, input, output.written)) return Status.Unsupported;
  if (input.overrun) return Status.Truncated;
  output.bytes(input.rest);
  if (output.overrun || !chain.canMeasure(output.length)) return Status.TooLong;
  chain.infer(output.written, output.length);
  return Status.Ok;
}
