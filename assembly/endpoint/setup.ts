/** Makes a peer from an encoded connection, and keeps its SAs supplied with rules. */
import { release } from "../base/arena";
import { WITH_STOCK_PEERS } from "../base/build";
import { Slice } from "../base/slice";
import { Status } from "../base/status";
import { deriveHopRules } from "../derive/hop";
import { deriveRules } from "../derive/rules";
import { fingerprintOf } from "../ike/compact";
import { Connection } from "../ike/connection";
import { Environment } from "../ike/environment";
import { advance } from "../ike/schedule";
import { Session } from "../ike/session";
import { Carriage, Keying, Role } from "../ike/vocabulary";
import { LINK_ADDRESS_LIMIT } from "../link/address";
import { Link } from "./link";
import { installManualSas } from "./manual";
import { Peer } from "./peer";

/** A peer whose connection is still to be read by `configure`. */
export function createPeer(encoded: Slice, role: Role, environment: Environment, link: Link): Peer | null {
  const connection = Connection.create(encoded, role);
  const session = connection ? Session.create(environment, connection) : null;
  const peer = session ? Peer.create(link, session) : null;
  if (peer) return peer;
  release(session);
  release(connection);
  return null;
}

/** A `server` gets the frames of routed peers from the network, with their wrapping already off. */
export function configure(peer: Peer, server: bool): Status {
  const connection = peer.connection;
  const status = connection.read();
  if (status != Status.Ok) return status;
  if (connection.linkAddress == 0 || connection.linkAddress >= LINK_ADDRESS_LIMIT) return Status.BadConfiguration;
  if (WITH_STOCK_PEERS && connection.carriage == Carriage.Routed && connection.keying != Keying.None) {
    peer.remote = server;
    peer.wrapped = !server;
  }
  if (WITH_STOCK_PEERS && connection.carriage == Carriage.Standard) {
    peer.hopRules = deriveHopRules(connection);
    if (!peer.hopRules) return Status.OutOfMemory;
  }
  if (connection.keying == Keying.None) return connection.onDevice ? Status.BadConfiguration : Status.Ok;
  if (peer.manual) {
    const installed = installManualSas(peer);
    return installed == Status.Ok ? deriveMissingRules(peer) : installed;
  }
  const fingerprint = fingerprintOf(connection);
  peer.session.fingerprint = fingerprint;
  return fingerprint < 0 ? Status.TooLong : Status.Ok;
}

/** One IKE message makes at most one child, and the newest is first. A child without rules cannot stay. */
function deriveMissingRules(peer: Peer): Status {
  const session = peer.session;
  const child = session.sad.first;
  if (!child || !child.compressed || child.fallback) return Status.Ok;
  const status = deriveRules(child, peer.connection);
  if (status == Status.Ok) return status;
  session.deleteSpi = child.inbound.spi;
  session.removeChild(child, status);
  session.fail(status);
  return status;
}

/** Lets IKE act on whatever has just changed or fallen due. */
export function settle(peer: Peer): void {
  const session = peer.session;
  deriveMissingRules(peer);
  advance(session);
  // A gateway that has given up on a device does not keep stale packets for it.
  if (peer.manual || session.wantsSa || session.sad.active) return;
  for (const queue = peer.queue; queue.first && !queue.first!.clear; queue.removeFirst()) {
    peer.dropPacket(Status.NoSecurityAssociation);
  }
}
