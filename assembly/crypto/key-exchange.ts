/** Diffie-Hellman by group number, with values encoded as IKEv2 sends them. */
import { WITH_MODP2048, WITH_P256, WITH_X25519 } from "../base/build";
import { lengthOf, Slice, take } from "../base/slice";
import { modp, MODP_LENGTH, MODP_PRIVATE_LENGTH, modpPublic } from "./modp2048";
import { isP256Scalar, p256, P256_LENGTH, p256Public } from "./p256";
import { fillRandom, isSeeded } from "./random";
import { Group } from "./transforms";
import { x25519, X25519_LENGTH, x25519Public } from "./x25519";

/** The value for `group`, or 0 if this build lacks it. */
@inline
function byGroup(group: Group, forX25519: i32, forP256: i32, forModp: i32): i32 {
  if (WITH_X25519 && group == Group.X25519) return forX25519;
  if (WITH_P256 && group == Group.P256) return forP256;
  return WITH_MODP2048 && group == Group.Modp2048 ? forModp : 0;
}

export function privateLength(group: Group): i32 {
  return byGroup(group, X25519_LENGTH, P256_LENGTH, MODP_PRIVATE_LENGTH);
}

export function publicLength(group: Group): i32 {
  return byGroup(group, X25519_LENGTH, 2 * P256_LENGTH, MODP_LENGTH);
}

export function secretLength(group: Group): i32 {
  return byGroup(group, X25519_LENGTH, P256_LENGTH, MODP_LENGTH);
}

export function supportsGroup(group: Group): bool {
  return publicLength(group) != 0;
}

/** The caller has checked `supportsGroup` and `isSeeded`. A trap is better than a predictable key. */
export function generateKeyPair(group: Group, privateOut: Slice, publicOut: Slice): void {
  if (!isSeeded() || !supportsGroup(group)) unreachable();
  do {
    fillRandom(take(privateOut, privateLength(group)));
  } while (WITH_P256 && group == Group.P256 && !isP256Scalar(privateOut));
  if (WITH_X25519 && group == Group.X25519) x25519Public(privateOut, publicOut);
  if (WITH_P256 && group == Group.P256) p256Public(privateOut, publicOut);
  if (WITH_MODP2048 && group == Group.Modp2048) modpPublic(privateOut, publicOut);
}

/** False if the peer's value has the wrong length or is not valid in the group. */
export function agree(group: Group, privateKey: Slice, peerPublic: Slice, secretOut: Slice): bool {
  if (lengthOf(peerPublic) != publicLength(group)) return false;
  if (WITH_X25519 && group == Group.X25519) return x25519(privateKey, peerPublic, secretOut);
  if (WITH_P256 && group == Group.P256) return p256(privateKey, peerPublic, secretOut);
  return WITH_MODP2048 && group == Group.Modp2048 && modp(privateKey, peerPublic, secretOut);
}
