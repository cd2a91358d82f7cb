/** What the link-layer-assisted profile adds to the decompressor (RFC 4362 section 4, RFC 3408 section 3). */
import { Slice } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { RohcReason } from "../../constants";
import { CRC_PRESENT } from "../flags";
import { Format } from "../formats";
import { Rfc3095Decompressor } from "./context";
import { State } from "./supervisor";

/** After so many packets with no CRC, we ask for one. The compressor should have sent one by half that. */
const VERIFICATION_PERIOD = 128;

/** The link lost a packet. It may have been an update, and with `window` in a row all copies of one may be gone. */
export function noteLoss(context: Rfc3095Decompressor): void {
  context.sinceUpdate++;
  if (++context.losses < context.channel.window || context.fields.isReliable) return;
  if (context.state == State.FullContext) context.invalidate(State.StaticContext);
}

/** A packet with a header came. If it was refused, it leaves a gap as a lost one does. */
export function noteHeader(context: Rfc3095Decompressor, status: i32): void {
  if (status == Status.Ok) context.sinceHeader = 0;
  else noteLoss(context);
}

/** A No-Header Packet: the one after the last that arrived or was lost. */
export function decompressHeaderless(context: Rfc3095Decompressor, payload: Slice, out: Writer): i32 {
  if (context.state != State.FullContext) {
    context.refuse();
    return RohcReason.ContextDamaged;
  }
  const fields = context.fields;
  const received = context.open(context.profile);
  received.format = fields.isReliable ? Format.R0 : Format.Uo0;
  received.bits.clear();
  const status = context.attempt(received, fields, fields.sn + context.sinceUpdate + 1, payload, out);
  if (status != Status.Ok) return status;
  if (++context.sinceHeader % VERIFICATION_PERIOD == 0) context.requestVerification();
  return context.accept(received, out);
}

/** A Context Check Packet, whose CRC is that of the last header unless a loss came between. */
export function checkContext(context: Rfc3095Decompressor, octet: u32): i32 {
  if (!(octet & CRC_PRESENT) || context.losses > 0 || (octet & ~CRC_PRESENT) == context.lastCrc) return Status.Ok;
  context.fail();
  return RohcReason.CrcMismatch;
}
