/**
 * The profiles that build on RFC 3095 share one engine. They differ in the headers after IP:
 * RTP, UDP and ESP (RFC 3095), none (RFC 3843), UDP-Lite (RFC 4019), and RTP again (RFC 4362).
 */
import { WITH_ROHC_OTHER_PROFILES } from "../../base/build";
import { Protocol } from "../../wire/protocol";
import { Profile } from "../constants";

/** Compressed headers describe two IP headers. Further ones repeat their dynamic chain (RFC 3843 section 3.2). */
export const COMPRESSED_IP_HEADERS = 2;
export const MAX_IP_HEADERS = WITH_ROHC_OTHER_PROFILES ? 4 : COMPRESSED_IP_HEADERS;

/** The comparison is false at compile time in a build without the other profiles. */
@inline
export function isOther(profile: Profile, other: Profile): bool {
  return WITH_ROHC_OTHER_PROFILES && profile == other;
}

export function isRfc3095Profile(profile: Profile): bool {
  if (!WITH_ROHC_OTHER_PROFILES) return profile == Profile.Rtp || profile == Profile.Udp;
  return profile != Profile.Uncompressed && profile != Profile.Tcp;
}

export function hasRtp(profile: Profile): bool {
  return profile == Profile.Rtp || isOther(profile, Profile.LinkAssisted) || isOther(profile, Profile.RtpUdpLite);
}

@inline
export function hasUdpLite(profile: Profile): bool {
  return isOther(profile, Profile.UdpLite) || isOther(profile, Profile.RtpUdpLite);
}

/** UDP or UDP-Lite. */
@inline
export function hasPorts(profile: Profile): bool {
  return !isOther(profile, Profile.Esp) && !isOther(profile, Profile.Ip);
}

/** The protocol that ends the profile's static chain. The IP-only profile has none. */
export function transportOf(profile: Profile): Protocol {
  return isOther(profile, Profile.Esp) ? Protocol.Esp : hasUdpLite(profile) ? Protocol.UdpLite : Protocol.Udp;
}

/** Whether the compressor makes up the SN, because the headers have none. */
export function generatesSn(profile: Profile): bool {
  return !hasRtp(profile) && !isOther(profile, Profile.Esp);
}

@inline
export function snWidth(profile: Profile): i32 {
  return isOther(profile, Profile.Esp) ? 32 : 16;
}

/** Where the interpretation interval of so many SN bits starts (RFC 3095 sections 5.7 and 5.11). */
export function snShift(profile: Profile, count: i32): i32 {
  if (generatesSn(profile)) return -1;
  return count <= 4 ? 1 : (1 << (count - 5)) - 1;
}

@inline
export function isIpProtocol(protocol: u32): bool {
  return protocol == Protocol.Ipv4 || protocol == Protocol.Ipv6;
}
