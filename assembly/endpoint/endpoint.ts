import { placeStatic } from "../base/arena";
import { WITH_GATEWAY } from "../base/build";
import { failed, reasonOf } from "../base/result";
import { copy, drop, EMPTY, lengthOf, Slice, slice, take, wipe } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { Environment, Event } from "../ike/environment";
import { Role } from "../ike/vocabulary";
import { HEADROOM, LONGEST_MESSAGE, LONGEST_PACKET, packetBuffer } from "../ipsec/buffers";
import { Flow } from "../ipsec/flow";
import { Verdict } from "../ipsec/vocabulary";
import { linkAddressLength, readLinkAddress } from "../link/address";
import { RadioSettings } from "../link/radio-settings";
import { LARGEST_FRAME } from "../link/region";
import { Direction } from "../schc/vocabulary";
import { Agenda } from "./agenda";
import { findByAddress, findByLinkAddress, list, unlist } from "./directory";
import { expireFragments } from "./fragments";
import { receiveMessage } from "./inbound";
import { Link } from "./link";
import { resume } from "./manual";
import { dispatch, encodePacket, nextFrameFor } from "./outbound";
import { Peer } from "./peer";
import { judge, verdictFor } from "./policy";
import { configure, createPeer, settle } from "./setup";

const DEVICE_EVENTS = 16;
const GATEWAY_EVENTS = 4096;
const STAGE_LENGTH = WITH_GATEWAY ? HEADROOM + LONGEST_MESSAGE : LARGEST_FRAME;

const environment = placeStatic<Environment>();
const link = placeStatic<Link>();
const agenda = placeStatic<Agenda>();
const flow = placeStatic<Flow>();
const stage = slice(memory.data(STAGE_LENGTH, 8), STAGE_LENGTH);

/**
 * A device, with one peer, or a gateway, with many. It does no I/O: after any call, take frames from
 * `nextFrame` and events from `nextEvent` until there are none, and call `advance` by `deadline`.
 * There is one in a module, and slices that it gives are good until the next call.
 */
@unmanaged
export class Endpoint {
  /** The packet that the last `receive` delivered, or `EMPTY`. */
  packet: Slice;
  /** A frame that `send` could make at once, which spares its packet the queue. */
  private staged: Slice;
  stagedFor: Peer | null;
  private role: Role;
  /** Frames come over a network, from gateways that hold no keys. */
  server: bool;

  /** Call it once for an arena. `radio` must outlive the endpoint. */
  open(role: Role, radio: RadioSettings): Status {
    wipe(slice(changetype<usize>(this), offsetof<Endpoint>()));
    wipe(slice(changetype<usize>(environment), offsetof<Environment>()));
    wipe(slice(changetype<usize>(agenda), offsetof<Agenda>()));
    this.role = role;
    if (!WITH_GATEWAY && role != Role.Device) return Status.Unsupported;
    if (!environment.open(role == Role.Device ? DEVICE_EVENTS : GATEWAY_EVENTS)) return Status.OutOfMemory;
    return link.open(radio, role == Role.Device, environment);
  }

  @inline private get isGateway(): bool {
    return WITH_GATEWAY && this.role == Role.Gateway;
  }

  @inline get environment(): Environment {
    return environment;
  }

  /** A device's only peer. */
  @inline get peer(): Peer | null {
    return agenda.soonest;
  }

  findPeer(linkAddress: i32): Peer | null {
    if (WITH_GATEWAY && this.isGateway) return findByLinkAddress(linkAddress);
    const peer = this.peer;
    return peer && peer.connection.linkAddress == linkAddress ? peer : null;
  }

  addPeer(encodedConnection: Slice): Status {
    if (!this.isGateway && this.peer) return Status.Busy;
    const peer = createPeer(encodedConnection, this.role, environment, link);
    if (!peer) return Status.OutOfMemory;
    let status = configure(peer, this.server);
    if (WITH_GATEWAY && status == Status.Ok && this.isGateway) status = list(peer);
    if (status == Status.Ok && !agenda.add(peer)) status = Status.OutOfMemory;
    if (status == Status.Ok) this.reconsider(peer);
    else this.discard(peer);
    return status;
  }

  /** Forgets a peer and wipes its keys, without a word to it. */
  removePeer(peer: Peer): void {
    if (this.stagedFor == peer) this.stagedFor = null;
    agenda.remove(peer);
    this.discard(peer);
  }

  private discard(peer: Peer): void {
    if (WITH_GATEWAY && this.isGateway) unlist(peer);
    peer.destroy();
  }

  /** For a peer with manual keys; see `resume`. */
  resume(peer: Peer, first: u32, limit: u32, received: u32): Status {
    if (!peer.manual) return Status.Unsupported;
    resume(peer, first, limit, received);
    this.schedule(peer);
    return Status.Ok;
  }

  /** Call it after changing a peer's session from outside. */
  reconsider(peer: Peer): void {
    peer.session.deadline = environment.now;
    this.schedule(peer);
  }

  advance(now: Instant): void {
    environment.now = max(now, environment.now);
    for (let peer = agenda.soonest; peer && peer.wakeAt <= now; peer = agenda.soonest) {
      expireFragments(peer);
      this.schedule(peer);
    }
  }

  /** When `advance` or `nextFrame` next has work, or `listening` changes. */
  get deadline(): Instant {
    const peer = agenda.soonest;
    if (!peer) return NEVER;
    if (this.stagedFor) return environment.now;
    let deadline = peer.wakeAt;
    if (agenda.firstReady) deadline = min(deadline, max(environment.now, link.dutyCycle.freeAt));
    if (!this.isGateway && peer.windowed && this.listening) deadline = min(deadline, peer.windowUntil + 1);
    return deadline;
  }

  /** Whether the receiver should be on. */
  get listening(): bool {
    const peer = this.peer;
    return this.isGateway || (peer != null && (!peer.windowed || environment.now <= peer.windowUntil));
  }

  /** Takes an IPv6 packet for the peer. `Ok` means that it is on its way or waits its turn. */
  send(packet: Slice): Status {
    const status = this.accept(packet);
    return status == Status.Ok ? status : environment.count(status);
  }

  @inline private accept(packet: Slice): Status {
    if (lengthOf(packet) > LONGEST_PACKET + (this.isGateway ? LONGEST_MESSAGE - LONGEST_PACKET : 0))
      return Status.TooLong;
    if (!flow.parse(packet, this.isGateway ? Direction.Down : Direction.Up)) return Status.Malformed;
    const peer = WITH_GATEWAY && this.isGateway ? findByAddress(flow.deviceAddress) : this.peer;
    if (!peer) return Status.NoPolicy;
    const verdict = verdictFor(peer, flow);
    if (verdict == Verdict.None || verdict == Verdict.Discard)
      return verdict == Verdict.None ? Status.NoPolicy : Status.DiscardedByPolicy;
    const clear = verdict == Verdict.Bypass;
    if (!clear) {
      const status = lengthOf(packet) > LONGEST_PACKET ? Status.TooLong : judge(peer, flow);
      if (status != Status.Ok) return status;
    }
    if (!this.isFreeFor(peer) || !peer.canCarry(clear)) return this.enqueue(peer, packet, clear);

    const length = encodePacket(peer, packet, flow, clear);
    if (failed(length)) return reasonOf(length);
    const frame = dispatch(peer, length, true);
    this.staged = copy(stage, frame);
    this.stagedFor = frame == EMPTY ? null : peer;
    return Status.Ok;
  }

  @inline private isFreeFor(peer: Peer): bool {
    const now = environment.now;
    if (this.stagedFor || agenda.firstReady || peer.queue.first || now < link.dutyCycle.freeAt) return false;
    return peer.audibleAt == now && !peer.preoccupied;
  }

  private enqueue(peer: Peer, packet: Slice, clear: bool): Status {
    const session = peer.session;
    if (!clear && session.closing) return Status.NoSecurityAssociation;
    const child = session.sad.active;
    if (!clear && peer.manual && child!.outbound.sequence >= u64(u32.MAX_VALUE)) return Status.SequenceExhausted;
    const status = peer.queue.add(packet, clear);
    if (status == Status.Ok && !clear && !child) {
      session.demand = true;
      session.deadline = environment.now;
    }
    this.schedule(peer);
    return status;
  }

  /** Takes a frame off the air. If it completes a packet, that is in `packet`. */
  receive(frame: Slice): Status {
    this.packet = EMPTY;
    const address = readLinkAddress(frame);
    const offset = linkAddressLength(address);
    if (lengthOf(frame) <= offset) return environment.count(Status.Truncated);
    const peer = this.findPeer(address);
    if (!peer) return environment.count(Status.UnknownLinkAddress);

    const now = environment.now;
    const length = receiveMessage(peer, drop(frame, offset));
    if (length > 0) this.packet = take(packetBuffer, length);
    peer.quietUntil = now;
    if (peer.windowed) {
      peer.awake = peer.session.lastHeard == now || (peer.awake && now <= peer.windowUntil);
      peer.windowUntil = now + link.window;
    }
    this.schedule(peer);
    return environment.count(failed(length) ? reasonOf(length) : Status.Ok);
  }

  /** A frame to transmit right now, or `EMPTY`. Duty cycle and the peer's turn are already allowed for. */
  nextFrame(): Slice {
    const stagedFor = this.stagedFor;
    if (stagedFor) {
      this.stagedFor = null;
      return this.transmit(stagedFor, this.staged);
    }
    while (agenda.firstReady && environment.now >= link.dutyCycle.freeAt) {
      const peer = agenda.takeReady()!;
      const frame = peer.hasFrame && peer.audibleAt == environment.now ? nextFrameFor(peer) : EMPTY;
      if (frame != EMPTY) return this.transmit(peer, copy(stage, frame));
      this.schedule(peer);
    }
    return EMPTY;
  }

  nextEvent(): Event | null {
    return environment.nextEvent();
  }

  private transmit(peer: Peer, frame: Slice): Slice {
    const end = link.dutyCycle.transmit(environment.now, lengthOf(frame));
    peer.quietUntil = end + link.turn;
    peer.windowUntil = end + link.window;
    this.schedule(peer);
    return frame;
  }

  private schedule(peer: Peer): void {
    const now = environment.now;
    if (peer.session.deadline <= now) settle(peer);
    let wakeAt = peer.deadline;
    if (peer.hasFrame) {
      const audibleAt = peer.audibleAt;
      if (audibleAt == now) agenda.markReady(peer);
      else wakeAt = min(wakeAt, audibleAt);
    }
    agenda.wake(peer, wakeAt);
  }
}

export const endpoint = placeStatic<Endpoint>();
