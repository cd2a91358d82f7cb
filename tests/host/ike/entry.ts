/** Key derivation on its own, since a recorded exchange gives the shared secret but no private value. */
import { duplicate } from "../../../assembly/base/arena";
import { Result } from "../../../assembly/base/result";
import { copy, getU64, lengthOf, Slice } from "../../../assembly/base/slice";
import { unseal } from "../../../assembly/ike/encrypted";
import { beginSeed, computeAuthentication, deriveChildKeys, deriveIkeKeys } from "../../../assembly/ike/keys";
import { IkeSa, State } from "../../../assembly/ike/sa";
import { Suite } from "../../../assembly/ike/suite";

export * from "../../../assembly/entry/memory";

export function createSa(suite: Slice, initRequest: Slice, initResponse: Slice): IkeSa {
  const sa = IkeSa.create(State.Established, true, 0)!;
  copy(sa.suite.bytes, suite);
  sa.initRequest = duplicate(initRequest);
  sa.initResponse = duplicate(initResponse);
  sa.initiatorSpi = getU64(initResponse, 0);
  sa.responderSpi = getU64(initResponse, 8);
  return sa;
}

/** Each of these writes to `out` and returns the length. */
export function ikeKeys(sa: IkeSa, shared: Slice, initiatorNonce: Slice, responderNonce: Slice, out: Slice): i32 {
  copy(beginSeed(lengthOf(shared), initiatorNonce, responderNonce), shared);
  deriveIkeKeys(sa, null);
  return lengthOf(copy(out, sa.keys));
}

export function childKeys(sa: IkeSa, suite: Slice, initiatorNonce: Slice, responderNonce: Slice, out: Slice): i32 {
  beginSeed(0, initiatorNonce, responderNonce);
  return lengthOf(copy(out, deriveChildKeys(sa, Suite.at(suite, 0), 0)));
}

export function authentication(
  sa: IkeSa,
  initiator: bool,
  secret: Slice,
  identity: Slice,
  nonce: Slice,
  out: Slice,
): i32 {
  return lengthOf(copy(out, computeAuthentication(sa, initiator, secret, identity, nonce)));
}

export function decrypt(sa: IkeSa, fromInitiator: bool, message: Slice, out: Slice): Result {
  sa.initiator = !fromInitiator;
  return unseal(sa, message, out);
}
