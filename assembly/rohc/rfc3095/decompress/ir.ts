/** IR and IR-DYN packets, which make and refresh contexts (RFC 3095 section 5.7.7). */
import { placeStatic } from "../../../base/arena";
import { WITH_ROHC_OTHER_PROFILES } from "../../../base/build";
import { Reader } from "../../../base/reader";
import { equal, slice, wipe } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { Context } from "../../channel";
import { Mode, Profile, RohcReason } from "../../constants";
import { AckType, FeedbackChannel } from "../../feedback";
import { Header } from "../../header";
import { isVersion2Ir } from "../../version2";
import { Option, sendFeedback2 } from "../acknowledgement";
import { isRfc3095Profile } from "../family";
import { FIELDS_BYTES } from "../fields";
import { DYNAMIC_CHAIN_PRESENT } from "../flags";
import { readDynamicChain, readStaticChain } from "./chains";
import { Rfc3095Decompressor } from "./context";
import { rebuild } from "./rebuild";
import { Received } from "./received";
import { State } from "./supervisor";

function openNew(profile: Profile): Received {
  const received = Received.open(profile, null);
  wipe(slice(changetype<usize>(received.fields), FIELDS_BYTES));
  received.fields.stride = 1;
  received.fields.mode = u8(Mode.Unidirectional);
  return received;
}

function readChains(header: Header, received: Received, hasDynamicChain: bool, strict: bool): i32 {
  const known = received.staticChain;
  let status = readStaticChain(header.isIr ? header : placeStatic<Reader>().open(known), received);
  received.keepsLists = !strict && (header.isIrDyn || equal(received.staticChain, known));
  if (status == Status.Ok && hasDynamicChain) status = readDynamicChain(header, received);
  return status == Status.Ok && !header.irCrcMatches() ? RohcReason.CrcMismatch : status;
}

/** An IR keeps what it does not state, unless the profile changes (RFC 4815 sections 6.3 and 7.2). */
export function decompressIr(
  channel: FeedbackChannel,
  former: Context | null,
  header: Header,
  out: Writer,
  droppedPayload: i32,
): i32 {
  const profile = header.profile;
  const usable = former != null && (header.isIr ? former.profile == profile : isRfc3095Profile(former.profile));
  let context = usable ? changetype<Rfc3095Decompressor>(former) : null;
  if (header.isIrDyn && (!context || context.state == State.NoContext)) return RohcReason.NoContext;
  const received = context ? context.open(profile) : openNew(profile);
  received.droppedPayload = droppedPayload;
  if (context && context.profile != profile) received.fields.mode = u8(Mode.Unidirectional);

  const hasDynamicChain = header.isIrDyn || (header.type & DYNAMIC_CHAIN_PRESENT) != 0;
  let status = readChains(header, received, hasDynamicChain, channel.strict);
  // A ROHCv2 header may have the same length and so the same CRC. Its type of service then lands in our TTL.
  const isSuspect = status != Status.Ok || received.fields.ip(0).timeToLive == 0;
  if (WITH_ROHC_OTHER_PROFILES && isSuspect && isVersion2Ir(channel, header)) return RohcReason.UnsupportedVersion;
  if (status == Status.Ok && hasDynamicChain) status = rebuild(received, header, out);
  if (status != Status.Ok) {
    if (context) context.fail();
    return status;
  }
  if (!context) {
    context = Rfc3095Decompressor.create();
    if (!context) {
      if (channel.mode != Mode.Unidirectional) {
        sendFeedback2(channel, header.cid, AckType.StaticNack, channel.mode, 0, 0, Option.Reject);
      }
      return Status.OutOfMemory;
    }
    channel.install(context, header.cid, profile);
  }
  context.adopt(received);
  return hasDynamicChain ? context.accept(received, out) : Status.Ok;
}
