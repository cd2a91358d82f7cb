/** Diffie-Hellman by group number, with values encoded as IKEv2 sends them. */
import { WITH_X25519 } from "../base/build";
import { lengthOf, Slice, take } from "../base/slice";
import { fillRandom, isSeeded } from "./random";
import { Group } from "./transforms";
import { x25519, X25519_LENGTH, x25519Public } from "./x25519";

export function supportsGroup(group: Group): bool {
  return WITH_X25519 && group == Group.X25519;
}

export function privateLength(group: Group): i32 {
  return supportsGroup(group) ? X25519_LENGTH : 0;
}

export function publicLength(group: Group): i32 {
  return supportsGroup(group) ? X25519_LENGTH : 0;
}

export function secretLength(group: Group): i32 {
  return supportsGroup(group) ? X25519_LENGTH : 0;
}

/** The caller has checked `supportsGroup` and `isSeeded`. A trap is better than a predictable key. */
export function generateKeyPair(group: Group, privateOut: Slice, publicOut: Slice): void {
  if (!isSeeded() || !supportsGroup(group)) unreachable();
  fillRandom(take(privateOut, privateLength(group)));
  x25519Public(privateOut, publicOut);
}

/** False if the peer's value has the wrong length or is not valid in the group. */
export function agree(group: Group, privateKey: Slice, peerPublic: Slice, secretOut: Slice): bool {
  if (!supportsGroup(group) || lengthOf(peerPublic) != publicLength(group)) return false;
  return x25519(privateKey, peerPublic, secretOut);
}
