/** Picks the profile for a packet. Nothing in a packet says that it is RTP, so that part is a guess. */
import { WITH_ROHC_OTHER_PROFILES } from "../../../base/build";
import { getU32, lengthOf, Slice } from "../../../base/slice";
import { Protocol } from "../../../wire/protocol";
import { RtpHeader } from "../../../wire/rtp";
import { UDP_HEADER_LENGTH, UdpHeader } from "../../../wire/udp";
import { Channel } from "../../channel";
import { Profile } from "../../constants";
import { hasRtp, isRfc3095Profile } from "../family";
import { IpFlag } from "../fields";
import { chainStartsWith } from "../static-chain";
import { Rfc3095Compressor } from "./context";
import { currentDissection, Dissection } from "./dissection";

const FIRST_UNPRIVILEGED_PORT: u32 = 1024;
/** Between two ports, this many SSRCs that never came again mean that the flow is not RTP. */
const WRONG_GUESSES = 2;
const LARGEST_SN_STEP: u16 = 8;

/** RTCP would show as a marker with a payload type of 64 to 95 (RFC 5761 section 4). */
function looksLikeRtp(rtp: RtpHeader): bool {
  return rtp.version == 2 && !(rtp.marker && rtp.payloadType >= 64 && rtp.payloadType <= 95);
}

/**
 * A packet is taken for RTP if its SSRC has a context, or has just been seen in the UDP profile with
 * the SN before. A new flow needs no such proof if its port is even, as is the custom.
 */
function isRtp(channel: Channel, dissection: Dissection): bool {
  const rtp = RtpHeader.of(dissection.rest);
  const chain = dissection.staticChain;
  let wrongGuesses = 0;
  let asUdp: Rfc3095Compressor | null = null;
  for (let context = channel.contexts; context; context = context!.next) {
    if (!isRfc3095Profile(context.profile)) continue;
    const flow = changetype<Rfc3095Compressor>(context);
    if (!chainStartsWith(flow.staticChain, chain)) continue;
    if (!hasRtp(flow.profile)) asUdp = flow;
    else if (getU32(flow.staticChain, lengthOf(chain)) == rtp.ssrc) return true;
    else if (flow.packets == 1) wrongGuesses++;
    // A busy UDP flow is near the head of the list, and need not pay for a walk to its end.
    if (asUdp && !looksLikeRtp(rtp)) break;
  }
  if (!looksLikeRtp(rtp)) return false;
  if (asUdp) {
    const step = u16(u16(rtp.sequenceNumber) - asUdp.guessedSn);
    const continues = asUdp.guessedSsrc == rtp.ssrc && step > 0 && step <= LARGEST_SN_STEP;
    if (continues && asUdp.packets == 1) channel.superseded = asUdp;
    return continues;
  }
  const port = UdpHeader.of(dissection.transport).destinationPort;
  return wrongGuesses < WRONG_GUESSES && port >= FIRST_UNPRIVILEGED_PORT && port % 2 == 0;
}

/** Notes what would show the UDP payload just compressed to have been RTP. */
export function rememberGuess(context: Rfc3095Compressor): void {
  const dissection = currentDissection();
  if (hasRtp(context.profile) || !dissection.hasRoomForRtp) return;
  context.guessedSsrc = RtpHeader.of(dissection.rest).ssrc;
  context.guessedSn = u16(RtpHeader.of(dissection.rest).sequenceNumber);
}

/** `plain` and `withRtp` are the two profiles for the packet's transport. Gives `Ip` if neither will do. */
function chooseOverUdp(channel: Channel, dissection: Dissection, plain: Profile, withRtp: Profile): Profile {
  dissection.readTransport();
  if (channel.uses(withRtp) && dissection.hasRoomForRtp && isRtp(channel, dissection)) {
    dissection.readRtp();
    return withRtp;
  }
  if (channel.uses(plain)) return plain;
  dissection.readIpHeaders(dissection.packet);
  return Profile.Ip;
}

function chooseByTransport(channel: Channel, dissection: Dissection): Profile {
  const protocol = dissection.protocol;
  const length = lengthOf(dissection.transport);
  if (length < UDP_HEADER_LENGTH) return Profile.Ip;
  if (protocol == Protocol.Udp && i32(UdpHeader.of(dissection.transport).length) == length) {
    const isAssisted = WITH_ROHC_OTHER_PROFILES && channel.uses(Profile.LinkAssisted);
    return chooseOverUdp(channel, dissection, Profile.Udp, isAssisted ? Profile.LinkAssisted : Profile.Rtp);
  }
  if (!WITH_ROHC_OTHER_PROFILES) return Profile.Ip;
  if (protocol == Protocol.UdpLite) return chooseOverUdp(channel, dissection, Profile.UdpLite, Profile.RtpUdpLite);
  if (protocol != Protocol.Esp || !channel.uses(Profile.Esp)) return Profile.Ip;
  dissection.readTransport();
  return Profile.Esp;
}

function isRejected(channel: Channel, profile: Profile): bool {
  for (let context = channel.contexts; context; context = context!.next) {
    const flow = changetype<Rfc3095Compressor>(context);
    if (flow.profile == profile && flow.isSameFlow()) return flow.isRejected;
  }
  return false;
}

/** Leaves the packet dissected for the profile that it gives, which is `Uncompressed` if none of these will do. */
export function chooseRfc3095Profile(channel: Channel, packet: Slice): Profile {
  const dissection = currentDissection();
  if (!dissection.readIpHeaders(packet)) return Profile.Uncompressed;
  // With a TTL of 0, which no host sends, an IPv4 flow's IR could pass for one of ROHCv2.
  const outer = dissection.fields.ip(0);
  if (outer.has(IpFlag.Ipv4) && outer.timeToLive == 0) return Profile.Uncompressed;
  const profile = chooseByTransport(channel, dissection);
  if (!isRfc3095Profile(profile) || !channel.uses(profile)) return Profile.Uncompressed;
  return channel.hasRejections && isRejected(channel, profile) ? Profile.Uncompressed : profile;
}
