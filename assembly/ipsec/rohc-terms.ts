/** ROHC's part of the SPD (RFC 5858 section 3.1). Ours follows from the build. */
import { WITH_GATEWAY, WITH_ROHC_OTHER_PROFILES, WITH_ROHC_TCP } from "../base/build";
import { Integrity } from "../crypto/transforms";
import { Profile } from "../rohc/constants";

/** Bounds the contexts of an SA in each direction, and so the memory that one peer can claim. */
export const OWN_MAX_CID = WITH_GATEWAY ? 7 : 3;

/** The link-assisted profile is left out, since ESP is no assisting link. */
export const OWN_PROFILES: u32 =
  (1 << Profile.Uncompressed) |
  (1 << Profile.Rtp) |
  (1 << Profile.Udp) |
  (WITH_ROHC_TCP ? 1 << Profile.Tcp : 0) |
  (WITH_ROHC_OTHER_PROFILES
    ? (1 << Profile.Esp) | (1 << Profile.Ip) | (1 << Profile.RtpUdpLite) | (1 << Profile.UdpLite)
    : 0);

/** What a peer's decompressor takes, and the integrity algorithm of both directions. */
@unmanaged
export class RohcTerms {
  maxCid: i32;
  /** Bit `1 << profile` for each. */
  profiles: u32;
  /** `None` means that the SA does without ROHC. */
  integrity: Integrity;
  icvLength: i32;
}
