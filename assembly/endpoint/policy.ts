/** Applies a peer's SPD to a packet. */
import { WITH_GATEWAY } from "../base/build";
import { lengthOf } from "../base/slice";
import { Status } from "../base/status";
import { Keying } from "../ike/vocabulary";
import { Flow } from "../ipsec/flow";
import { findException } from "../ipsec/policy";
import { selects } from "../ipsec/selector";
import { Verdict } from "../ipsec/vocabulary";
import { compareAddresses } from "../wire/address";
import { Peer } from "./peer";

export function isBetweenEnds(peer: Peer, flow: Flow): bool {
  return (
    compareAddresses(flow.deviceAddress, peer.connection.device.address) == 0 &&
    compareAddresses(flow.gatewayAddress, peer.connection.gateway.address) == 0
  );
}

/** `Protect` here only means that no exception applies; `judge` looks at the selectors. */
@inline
export function verdictFor(peer: Peer, flow: Flow): Verdict {
  const connection = peer.connection;
  const verdict = lengthOf(connection.exceptions) == 0 ? Verdict.None : findException(connection.exceptions, flow);
  if (verdict != Verdict.None) return verdict;
  // A gateway without keys passes on what the device exchanges with its IPsec peer, and nothing else.
  if (WITH_GATEWAY && connection.keying == Keying.None)
    return isBetweenEnds(peer, flow) ? Verdict.Bypass : Verdict.None;
  return Verdict.Protect;
}

/** Whether the active SA, or else one that could be negotiated, covers a packet. */
export function judge(peer: Peer, flow: Flow): Status {
  const connection = peer.connection;
  const child = peer.session.sad.active;
  if (child && selects(child.deviceSelectors, child.gatewaySelectors, flow)) return Status.Ok;
  if (!selects(connection.device.selectors, connection.gateway.selectors, flow)) return Status.NoPolicy;
  return child ? Status.OutsideSelectors : Status.Ok;
}
