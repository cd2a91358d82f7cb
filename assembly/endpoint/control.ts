/** What the user can ask about a peer, and ask of it. */
import { WITH_ROHC } from "../base/build";
import { State, Task } from "../ike/sa";
import { endpoint } from "./endpoint";
import { Peer } from "./peer";
import { Command, Fact } from "./vocabulary";

function isBusy(peer: Peer): bool {
  for (let sa = peer.session.first; sa; sa = sa!.next) if (sa.task != Task.None && !peer.session.stalled) return true;
  return peer.preoccupied || peer.queue.first != null;
}

export function factAbout(peer: Peer, fact: Fact): i64 {
  const child = peer.session.sad.active;
  if (fact == Fact.Authenticated) return i64(peer.session.find(State.Established) != null);
  if (fact == Fact.Busy) return i64(isBusy(peer));
  if (fact == Fact.Queued) return peer.queue.count + i32(peer.sender != null && peer.sendingPacket);
  if (fact == Fact.LastHeard) return peer.session.lastHeard;
  if (!child) return 0;
  if (fact == Fact.Mode) return child.parameters.mode;
  if (WITH_ROHC && fact == Fact.Rohc) return i64(child.rohc != null);
  if (fact == Fact.InboundSpi) return child.inbound.spi;
  if (fact == Fact.OutboundSpi) return child.outbound.spi;
  if (fact == Fact.InboundSequence) return child.inbound.window.highest;
  return fact == Fact.OutboundSequence ? child.outbound.sequence : i64(fact == Fact.Ready);
}

export function command(peer: Peer, what: Command): void {
  const session = peer.session;
  const sa = session.find(State.Established);
  const child = session.sad.active;
  if (what == Command.Connect) session.demand = !child;
  if (what == Command.Connect || what == Command.Close) session.closing = what == Command.Close;
  if (what == Command.RekeyChild && child) child.rekeyAt = session.now;
  if (what == Command.RekeyIke && sa) sa.rekeyAt = session.now;
  if (what == Command.Close && sa && session.stalled) sa.expiresAt = session.now;
  session.retryAt = session.now;
  endpoint.reconsider(peer);
}
