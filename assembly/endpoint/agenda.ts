/** Which peer is next: by deadline for timers, and in turn for the transmitter. A device has only one. */
import { placeStatic } from "../base/arena";
import { WITH_GATEWAY } from "../base/build";
import { List } from "../base/list";
import { Instant } from "../base/time";
import { Peer } from "./peer";

/** A binary heap by `wakeAt`. */
@lazy
const heap = placeStatic<List<Peer>>();

function place(peer: Peer, index: i32): void {
  heap.set(index, peer);
  peer.agendaIndex = index;
}

function sift(peer: Peer): void {
  let index = peer.agendaIndex;
  while (index > 0 && heap.at((index - 1) >> 1).wakeAt > peer.wakeAt) {
    place(heap.at((index - 1) >> 1), index);
    index = (index - 1) >> 1;
  }
  for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
    if (child + 1 < heap.length && heap.at(child + 1).wakeAt < heap.at(child).wakeAt) child++;
    if (heap.at(child).wakeAt >= peer.wakeAt) break;
    place(heap.at(child), index);
    index = child;
  }
  place(peer, index);
}

@unmanaged
export class Agenda {
  /** The peer with the earliest `wakeAt`. */
  soonest: Peer | null;
  firstReady: Peer | null;
  private lastReady: Peer | null;

  /** For a peer that has no deadline yet. False without room. */
  add(peer: Peer): bool {
    if (WITH_GATEWAY) {
      peer.agendaIndex = heap.length;
      if (!heap.insert(heap.length, peer)) return false;
    }
    if (!this.soonest) this.soonest = peer;
    return true;
  }

  remove(peer: Peer): void {
    // One pass through the line, leaving this peer out.
    const last = this.lastReady;
    for (let other: Peer | null = null; peer.ready || (other != null && other != last);) {
      other = this.takeReady();
      if (other != peer) this.markReady(other!);
    }
    this.soonest = null;
    if (!WITH_GATEWAY) return;
    const moved = heap.at(heap.length - 1);
    heap.removeAt(heap.length - 1);
    if (moved != peer) {
      moved.agendaIndex = peer.agendaIndex;
      sift(moved);
    }
    if (heap.length > 0) this.soonest = heap.at(0);
  }

  @inline wake(peer: Peer, time: Instant): void {
    if (peer.wakeAt == time) return;
    peer.wakeAt = time;
    if (!WITH_GATEWAY) return;
    sift(peer);
    this.soonest = heap.at(0);
  }

  markReady(peer: Peer): void {
    if (peer.ready) return;
    peer.ready = true;
    peer.nextReady = null;
    if (this.firstReady) this.lastReady!.nextReady = peer;
    else this.firstReady = peer;
    this.lastReady = peer;
  }

  takeReady(): Peer | null {
    const peer = this.firstReady;
    if (!peer) return null;
    this.firstReady = peer.nextReady;
    peer.ready = false;
    return peer;
  }
}
