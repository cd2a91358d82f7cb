/* eslint-disable @typescript-eslint/no-unused-vars */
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
import { Profile, RohcReason } from "./constants";
import { Feedback, FeedbackChannel } from "./feedback";
import { Header } from "./header";
import { suitsTcpProfile, TcpCompressor } from "./tcp/compressor";
import { decompressTcp, sendStaticNack, TcpDecompressor } from "./tcp/decompressor";
import { decompressUncompressed, UncompressedContext } from "./uncompressed";

/** The best of the channel's profiles for `packet`. What it parsed may be kept for the three calls below. */
export function chooseProfile(channel: Channel, packet: Slice): Profile {
  if (WITH_ROHC_TCP && channel.uses(Profile.Tcp) && suitsTcpProfile(channel, packet)) return Profile.Tcp;
  return Profile.Uncompressed;
}

/** Whether `packet` belongs to the flow of a context that has the chosen profile. */
export function isSameFlow(context: Context, packet: Slice): bool {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) return changetype<TcpCompressor>(context).isSameFlow();
  return true;
}

/** A compressor's context for the flow of `packet`, or null. The framework then installs it. */
export function createContext(channel: Channel, profile: Profile, packet: Slice): Context | null {
  if (WITH_ROHC_TCP && profile == Profile.Tcp) return TcpCompressor.create(channel);
  return allocate<UncompressedContext>();
}

export function compressWith(context: Context, packet: Slice, out: Writer): i32 {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) return changetype<TcpCompressor>(context).compress(packet, out);
  return changetype<UncompressedContext>(context).compress(packet, out);
}

export function passFeedback(context: Context, feedback: Feedback): void {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) return changetype<TcpCompressor>(context).takeFeedback(feedback);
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
  if (profile == Profile.Uncompressed) return decompressUncompressed(channel, header, out);
  return RohcReason.UnsupportedProfile;
}

/** A check outside ROHC found that the context's last packet came out wrong. */
export function distrust(context: Context): void {
  if (WITH_ROHC_TCP && context.profile == Profile.Tcp) changetype<TcpDecompressor>(context).distrust();
}

/** Asks for an IR on a CID with no context, whose profile is therefore unknown. */
export function requestContext(channel: FeedbackChannel, cid: i32): void {
  if (WITH_ROHC_TCP && channel.uses(Profile.Tcp)) sendStaticNack(channel, cid);
}
