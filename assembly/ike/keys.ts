/** Key derivation and authentication by shared secret (RFC 7296 sections 2.13 to 2.18). */
import { allocateBytes, placeStatic } from "../base/arena";
import { drop, EMPTY, lengthOf, part, setU64, Slice, slice, take, wipe } from "../base/slice";
import { Writer } from "../base/writer";
import { Cipher } from "../crypto/cipher";
import { agree, generateKeyPair, privateLength, publicLength, secretLength } from "../crypto/key-exchange";
import { prfBegin, prfFinish, prfLength, prfPlus, prfUpdate } from "../crypto/prf";
import { Group } from "../crypto/transforms";
import { messageBuffer } from "../ipsec/buffers";
import { IkeSa } from "./sa";
import { Suite } from "./suite";

const LONGEST_PRF = 32;
// prettier-ignore
const KEY_PAD = slice(memory.data<u8>([
  0x4b, 0x65, 0x79, 0x20, 0x50, 0x61, 0x64, 0x20, 0x66, 0x6f, 0x72, 0x20, 0x49, 0x4b, 0x45, 0x76, 0x32, // "Key Pad for IKEv2"
]), 17);

const scratch = slice(memory.data(2 * LONGEST_PRF, 4), 2 * LONGEST_PRF);
/** g^ir | Ni | Nr, and room for what follows them. */
const seed = placeStatic<Writer>();
let secretBytes = 0;

/** Makes `sa.keyPair` and returns its public value, or `EMPTY` for no group or no memory. */
export function generateKeyShare(sa: IkeSa, group: Group): Slice {
  sa.forgetKeyPair();
  sa.group = group;
  if (group == Group.None) return EMPTY;
  sa.keyPair = allocateBytes(privateLength(group) + publicLength(group));
  if (sa.keyPair == EMPTY) return EMPTY;
  generateKeyPair(group, take(sa.keyPair, privateLength(group)), keyShareOf(sa));
  return keyShareOf(sa);
}

export function keyShareOf(sa: IkeSa): Slice {
  return sa.keyPair == EMPTY ? EMPTY : drop(sa.keyPair, privateLength(sa.group));
}

/** Starts a derivation and returns the place for g^ir. It occupies `messageBuffer` until it is done. */
export function beginSeed(secretLength: i32, initiatorNonce: Slice, responderNonce: Slice): Slice {
  const secret = seed.open(messageBuffer).reserve(secretLength);
  secretBytes = secretLength;
  seed.bytes(initiatorNonce);
  seed.bytes(responderNonce);
  return secret;
}

/** Starts a derivation from `sa.keyPair`, if there is one. False if the peer's share is invalid. */
export function agreeOnSeed(sa: IkeSa, peerShare: Slice, initiatorNonce: Slice, responderNonce: Slice): bool {
  const group = sa.group;
  const secret = beginSeed(group == Group.None ? 0 : secretLength(group), initiatorNonce, responderNonce);
  if (group == Group.None) return true;
  return sa.keyPair != EMPTY && agree(group, take(sa.keyPair, privateLength(group)), peerShare, secret);
}

/** Finishes a derivation with the keys of an IKE SA, which `old` is rekeyed to if given. False without memory. */
export function deriveIkeKeys(sa: IkeSa, old: IkeSa | null): bool {
  const suite = sa.suite;
  const prf = old ? old.suite.prf : suite.prf;
  const skeyseed = take(scratch, prfLength(prf));
  prfBegin(prf, old ? derivationKey(old) : drop(seed.written, secretBytes));
  prfUpdate(old ? seed.written : take(seed.written, secretBytes));
  prfFinish(skeyseed);

  setU64(seed.reserve(8), 0, sa.initiatorSpi);
  setU64(seed.reserve(8), 0, sa.responderSpi);
  sa.keys = allocateBytes(3 * prfLength(suite.prf) + 2 * (suite.integrityKeyLength + suite.encryptionKeyLength));
  prfPlus(suite.prf, skeyseed, drop(seed.written, secretBytes), sa.keys);
  wipe(seed.written);
  wipe(scratch);
  return sa.keys != EMPTY;
}

/** Finishes a derivation with KEYMAT for a child SA: the initiator's keys, then the responder's. Wipe it after use. */
export function deriveChildKeys(sa: IkeSa, suite: Suite, rohcKeyLength: i32 = 0): Slice {
  const share = suite.encryptionKeyLength + suite.integrityKeyLength + rohcKeyLength;
  const material = part(messageBuffer, seed.length, 2 * share);
  prfPlus(sa.suite.prf, derivationKey(sa), seed.written, material);
  wipe(seed.written);
  return material;
}

function derivationKey(sa: IkeSa): Slice {
  return take(sa.keys, prfLength(sa.suite.prf));
}

/** SK_ai, SK_ar, SK_ei and SK_er. */
export function trafficKeys(sa: IkeSa): Slice {
  const length = prfLength(sa.suite.prf);
  return part(sa.keys, length, lengthOf(sa.keys) - 3 * length);
}

/** One half of a pair of keys: the initiator's comes first. */
export function keyOf(pair: Slice, initiator: bool): Slice {
  const length = lengthOf(pair) >> 1;
  return part(pair, initiator ? 0 : length, length);
}

/** Keys are kept raw and expanded for each message, since messages are rare and memory is scarce. */
export function createCipher(sa: IkeSa, initiator: bool): Cipher | null {
  const keys = trafficKeys(sa);
  const integrityBytes = 2 * sa.suite.integrityKeyLength;
  return sa.suite.createCipher(
    keyOf(drop(keys, integrityBytes), initiator),
    keyOf(take(keys, integrityBytes), initiator),
  );
}

/** The AUTH value of one end, good until the next derivation. `peerNonce` is the other end's. */
export function computeAuthentication(
  sa: IkeSa,
  initiator: bool,
  secret: Slice,
  identity: Slice,
  peerNonce: Slice,
): Slice {
  const prf = sa.suite.prf;
  const length = prfLength(prf);
  const result = take(scratch, length);
  const key = part(scratch, LONGEST_PRF, length);
  prfBegin(prf, keyOf(drop(sa.keys, lengthOf(sa.keys) - 2 * length), initiator));
  prfUpdate(identity);
  prfFinish(result);
  prfBegin(prf, secret);
  prfUpdate(KEY_PAD);
  prfFinish(key);
  prfBegin(prf, key);
  prfUpdate(initiator ? sa.initRequest : sa.initResponse);
  prfUpdate(peerNonce);
  prfUpdate(result);
  prfFinish(result);
  wipe(key);
  return result;
}
