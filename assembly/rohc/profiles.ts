/**
 * Where profiles plug into the framework. Unmanaged classes have no virtual dispatch, so each
 * function here has one arm for each family of profiles, behind that family's build switch.
 *
 * A profile writes whole packets, payload included, and gives `Status.Ok` or a reason. The
 * framework notices when `out` has overrun. Other contexts are in `context.channel.contexts`.
 */
import { allocate } from "../base/arena";
import { WITH_ROHC_TCP } from "../base/build";
import { Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { Channel, Context } from "./channel";
import { Mode, Profile, RohcReason } from "./constants";
import { AckType, Feedback, FeedbackChannel } from "./feedback";
import { Header } from "./header";
import { sendFeedback2 } from "./rfc3095/acknowledgement";
import { chooseRfc3095Profile, rememberGuess } from "./rfc3095/compress/classify";
import { Rfc3095Compressor } from "./rfc3095/compress/context";
import { Rfc3095Decompressor } from "./rfc3095/decompress/context";
import { decompressRfc3095 } from "./rfc3095/decompress/decompress";
import { isRfc3095Profile } from "./rfc3095/family";
import { suitsTcpProfile, TcpCompressor } from "./tcp/compressor";
import { decompressTcp, sendStaticNack, TcpDecompressor } from "./tcp/decompressor";
import { decompressUncompressed, UncompressedContext } from "./uncompressed";

/** The best of the channel's profiles for `packet`. What it parsed may be kept for the three calls below. */
export function chooseProfile(channel: Channel, packet: Slice): Profile {
  if (WITH_ROHC_TCP && channel.uses(Profile.Tcp) && suitsTcpProfile(channel, packet)) return Profile.Tcp;
  return chooseRfc3095Profile(channel, packet);
}

/** Whether that packet belongs to the flow of a context that has the chosen profile. */
export function isSameFlow(context: Context): bool {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) return changetype<TcpCompressor>(context).isSameFlow();
  return !isRfc3095Profile(context.profile) || changetype<Rfc3095Compressor>(context).isSameFlow();
}

/** A compressor's context for the flow of that packet, or null. The framework then installs it. */
export function createContext(channel: Channel, profile: Profile): Context | null {
  if (WITH_ROHC_TCP && profile == Profile.Tcp) return TcpCompressor.create(channel);
  if (isRfc3095Profile(profile)) return Rfc3095Compressor.create(channel, profile);
  return allocate<UncompressedContext>();
}

/** A compressor's new context is about to take over the CID of `former`. */
export function succeed(context: Context, profile: Profile, former: Context): void {
  if (!isRfc3095Profile(profile)) return;
  const relative = isRfc3095Profile(former.profile) ? changetype<Rfc3095Compressor>(former) : null;
  changetype<Rfc3095Compressor>(context).succeed(relative, former.profile == profile);
}

export function compressWith(context: Context, packet: Slice, out: Writer): i32 {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) return changetype<TcpCompressor>(context).compress(packet, out);
  if (!isRfc3095Profile(context.profile)) return changetype<UncompressedContext>(context).compress(packet, out);
  rememberGuess(changetype<Rfc3095Compressor>(context));
  return changetype<Rfc3095Compressor>(context).compress(out);
}

export function passFeedback(context: Context, feedback: Feedback): void {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) return changetype<TcpCompressor>(context).takeFeedback(feedback);
  if (isRfc3095Profile(context.profile)) return changetype<Rfc3095Compressor>(context).takeFeedback(feedback);
  changetype<UncompressedContext>(context).takeFeedback(feedback);
}

/**
 * `profile` is the one that an IR or IR-DYN header names, or else the context's. `context` is what
 * the CID has now: for IR and IR-DYN that may be nothing, or another profile's. After a good IR,
 * the profile calls `channel.install`.
 */
export function decompressWith(
  channel: FeedbackChannel,
  profile: Profile,
  context: Context | null,
  header: Header,
  out: Writer,
): i32 {
  if (WITH_ROHC_TCP && profile == Profile.Tcp) return decompressTcp(channel, context, header, out);
  if (isRfc3095Profile(profile)) return decompressRfc3095(channel, profile, context, header, out);
  if (profile == Profile.Uncompressed) return decompressUncompressed(channel, header, out);
  return RohcReason.UnsupportedProfile;
}

/** A check outside ROHC found that the context's last packet came out wrong. */
export function distrust(context: Context): void {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) changetype<TcpDecompressor>(context).distrust();
  if (isRfc3095Profile(context.profile)) changetype<Rfc3095Decompressor>(context).distrust();
}

/** Asks for an IR on a CID with no context, in each form that its unknown profile might read. */
export function requestContext(channel: FeedbackChannel, cid: i32): void {
  if (WITH_ROHC_TCP && channel.uses(Profile.Tcp)) sendStaticNack(channel, cid);
  if (channel.mode != Mode.Unidirectional) sendFeedback2(channel, cid, AckType.StaticNack, channel.mode, 0, 0);
}
