/** Manual keying, for links with no way back. The embedder stores the counters; see `resume`. */
import { drop, equal, getU32, lengthOf, take } from "../base/slice";
import { Status } from "../base/status";
import { install } from "../ike/child";
import { ESP_SPI_LENGTH } from "../ike/content";
import { keyOf } from "../ike/keys";
import { Suite } from "../ike/suite";
import { Child } from "../ipsec/sad";
import { Peer } from "./peer";

/** The secret is the uplink's SPI and keys, then the downlink's. The SAs send nothing until resumed. */
export function installManualSas(peer: Peer): Status {
  const connection = peer.connection;
  const suite = Suite.at(connection.espSuites, 0);
  if (lengthOf(connection.secret) != 2 * (ESP_SPI_LENGTH + suite.encryptionKeyLength + suite.integrityKeyLength)) {
    return Status.BadConfiguration;
  }
  const outbound = keyOf(connection.secret, connection.onDevice);
  const inbound = keyOf(connection.secret, !connection.onDevice);
  const outboundKeys = drop(outbound, ESP_SPI_LENGTH);
  const inboundKeys = drop(inbound, ESP_SPI_LENGTH);
  // Both ends count from 1, so one key for both directions would repeat every nonce.
  const length = suite.encryptionKeyLength;
  if (suite.extendedSequenceNumbers || (length > 0 && equal(take(outboundKeys, length), take(inboundKeys, length)))) {
    return Status.BadConfiguration;
  }
  const child = Child.create(
    connection.device.selectors,
    connection.gateway.selectors,
    connection.parameters,
    connection.transport,
  );
  if (
    !child ||
    !install(peer.session, child, suite, getU32(inbound, 0), inboundKeys, getU32(outbound, 0), outboundKeys)
  ) {
    return Status.OutOfMemory;
  }
  child.outbound.limit = 0;
  peer.session.sad.activate(child);
  return Status.Ok;
}

/**
 * Lets the SA send the numbers from `first` to `limit`, and refuses to receive any up to `received`.
 * Store `limit` before the call and start above it after a restart: then no nonce is used twice.
 * Nothing moves backwards, so the same call also extends a reservation.
 */
export function resume(peer: Peer, first: u32, limit: u32, received: u32): void {
  const child = peer.session.sad.active!;
  const sa = child.outbound;
  if (u64(first) > sa.sequence + 1) {
    sa.sequence = first - 1;
    peer.resumed = true;
  }
  sa.limit = max(sa.limit, u64(limit));
  if (u64(received) > child.inbound.window.highest) child.inbound.window.startAfter(received);
}
