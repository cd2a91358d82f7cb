/** The way into the decompressor of the RFC 3095 profiles. */
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { Context } from "../../channel";
import { Profile, RohcReason } from "../../constants";
import { FeedbackChannel } from "../../feedback";
import { Header } from "../../header";
import { isOther } from "../family";
import { AssistedType } from "../flags";
import { checkContext, noteHeader } from "./assisted";
import { Rfc3095Decompressor } from "./context";
import { decompressIr } from "./ir";
import { PAYLOAD_FOLLOWS } from "./received";

export function decompressRfc3095(
  channel: FeedbackChannel,
  profile: Profile,
  context: Context | null,
  header: Header,
  out: Writer,
): i32 {
  const assisted = isOther(profile, Profile.LinkAssisted);
  let droppedPayload = PAYLOAD_FOLLOWS;
  if (assisted && header.type == AssistedType.ContextSynchronization) {
    const cid = header.cid;
    droppedPayload = header.u16();
    header.parse(channel, header.rest);
    if (header.overrun) return Status.Truncated;
    // With small CIDs, either place may be left without one.
    if (header.cid != cid && (channel.largeCids || (header.cid != 0 && cid != 0))) return Status.Malformed;
    header.cid = max(header.cid, cid);
    context = channel.find(header.cid);
    if (header.cid > channel.maxCid) return RohcReason.CidOutOfRange;
    const stated = header.isIr || header.isIrDyn ? header.profile : context ? context.profile : profile;
    if (stated != profile) return Status.Malformed;
  }
  if (header.isIr || header.isIrDyn) return decompressIr(channel, context, header, out, droppedPayload);
  if (!context) return RohcReason.NoContext;
  const decompressor = changetype<Rfc3095Decompressor>(context);
  if (assisted && header.type == AssistedType.ContextCheck) return checkContext(decompressor, header.u8());
  const status = decompressor.decompress(header, out, droppedPayload);
  if (assisted) noteHeader(decompressor, status);
  return status;
}
