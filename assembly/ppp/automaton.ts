/**
 * The option negotiation automaton of RFC 1661 section 4, for a protocol that is administratively
 * open from the start.
 */
import { SerialStatus } from "../base/serial-status";
import { copy, drop, equal, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { PppProtocol } from "../wire/ppp-protocol";
import {
  afterOption,
  beginPacket,
  Code,
  CONTROL_HEADER_LENGTH,
  isOptionList,
  optionLength,
  optionType,
  optionValue,
  quote,
  sendPacket,
} from "./control-packet";
import { Framer } from "./framing";

export const enum State {
  Starting,
  Closed,
  Stopped,
  Closing,
  Stopping,
  RequestSent,
  AckReceived,
  AckSent,
  Opened,
}

/** Room for our own longest list of options. */
export const LONGEST_REQUEST = 64;

// The suggested values of section 4.6.
const RESTART_MS = 3000;
const MAX_TERMINATE = 2;
const MAX_CONFIGURE = 10;
const MAX_FAILURE = 5;
/** Not in the RFC, which would let a peer that never agrees keep us asking for ever. */
const MOST_REFUSALS = 30;

/**
 * `Options` holds one protocol's options and has these methods:
 * - `restart()` goes back to what we would like, and `writeRequest(output)` asks for it;
 * - `heed(type, value, rejected)` takes each option of a Nak or Reject, and `reconsider()` follows the last;
 * - `forgetPeer()` comes before the peer's request, and `review(type, value)` gives the code that each option earns;
 * - `suggest(option, output)` writes what we would have in place of an option that earned a Nak.
 */
@unmanaged
export class Automaton<Options> {
  options: Options;
  state: State;
  deadline: Instant;
  /** Why it last left the negotiation or the Opened state, if that was not our wish. */
  cause: i32;
  private protocol: PppProtocol;
  private framer: Framer;
  private requestBuffer: Slice;
  /** The options of the request that awaits its reply. */
  private request: Slice;
  private awaitsReply: bool;
  private identifier: u32;
  private restartCount: i32;
  private naksSent: i32;
  private refusals: i32;
  private rejects: u32;

  attach(protocol: PppProtocol, options: Options, framer: Framer, requestBuffer: Slice): Automaton<Options> {
    this.protocol = protocol;
    this.options = options;
    this.framer = framer;
    this.requestBuffer = requestBuffer;
    this.enter(State.Starting);
    return this;
  }

  get isOpen(): bool {
    return this.state == State.Opened;
  }

  up(now: Instant): void {
    this.startOver(now);
  }

  down(): void {
    this.enter(State.Starting);
  }

  close(now: Instant, cause: i32 = Status.Ok): void {
    this.cause = cause;
    if (this.state >= State.RequestSent) this.terminate(State.Closing, now);
    else this.enter(this.state == State.Closing || this.state == State.Stopping ? State.Closing : State.Closed);
  }

  /** The peer has rejected the protocol, or a code that it cannot do without: the event RXJ-. */
  giveUp(now: Instant): void {
    if (this.state == State.Starting) return;
    this.cause = Status.RefusedByPeer;
    if (this.isOpen) this.terminate(State.Stopping, now);
    else this.finish();
  }

  tick(now: Instant): void {
    if (now < this.deadline) return;
    if (this.restartCount == 0) {
      if (this.state >= State.RequestSent) this.cause = Status.TimedOut;
      this.finish();
    } else if (this.state < State.RequestSent) {
      this.sendTerminateRequest(now);
    } else {
      this.sendRequest(now);
      if (this.state == State.AckReceived) this.enter(State.RequestSent);
    }
  }

  /** Takes a packet whose length has been checked, and gives a status. */
  receive(code: Code, identifier: u32, packet: Slice, now: Instant): i32 {
    const data = drop(packet, CONTROL_HEADER_LENGTH);
    if (this.state == State.Starting) return SerialStatus.NotNegotiated;
    if (code >= Code.ConfigureRequest && code <= Code.ConfigureReject)
      return this.receiveConfigure(code, identifier, data, now);

    if (code == Code.TerminateRequest) {
      this.receiveTerminateRequest(identifier, now);
    } else if (code == Code.TerminateAck) {
      if (this.state == State.Closing || this.state == State.Stopping) this.finish();
      else if (this.state == State.AckReceived) this.enter(State.RequestSent);
      else if (this.isOpen) this.startOver(now);
    } else if (code == Code.CodeReject) {
      if (lengthOf(data) == 0) return Status.Truncated;
      if (getU8(data, 0) <= u32(Code.CodeReject)) this.giveUp(now);
    } else {
      beginPacket(this.framer, Code.CodeReject, this.rejectIdentifier());
      quote(this.framer, packet);
      sendPacket(this.framer, this.protocol);
      return Status.Unsupported;
    }
    return Status.Ok;
  }

  /** Code-Reject and Protocol-Reject count apart from requests, whose replies must still match. */
  rejectIdentifier(): u32 {
    return ++this.rejects;
  }

  private receiveConfigure(code: Code, identifier: u32, options: Slice, now: Instant): i32 {
    if (!isOptionList(options)) return Status.Malformed;
    if (this.state == State.Closing || this.state == State.Stopping) return Status.Ok;
    if (this.state == State.Closed || (this.state == State.Stopped && code != Code.ConfigureRequest)) {
      this.sendEmpty(Code.TerminateAck, identifier);
    } else if (code == Code.ConfigureRequest) {
      this.receiveRequest(identifier, options, now);
    } else {
      // A second reply to one request is dropped too, so the crossed connections of section 4.3 cannot arise.
      const matches = this.awaitsReply && identifier == this.identifier;
      if (!matches || (code == Code.ConfigureAck && !equal(options, this.request))) return SerialStatus.UnexpectedReply;
      this.awaitsReply = false;
      this.restartCount = MAX_CONFIGURE;
      if (code == Code.ConfigureAck) this.enter(this.state == State.AckSent ? State.Opened : State.AckReceived);
      else this.receiveRefusal(code == Code.ConfigureReject, options, now);
    }
    return Status.Ok;
  }

  private receiveRequest(identifier: u32, options: Slice, now: Instant): void {
    if (this.state == State.Stopped || this.isOpen) this.startOver(now);
    const acknowledged = this.answer(identifier, options) == Code.ConfigureAck;
    if (this.state != State.AckReceived) this.enter(acknowledged ? State.AckSent : State.RequestSent);
    else if (acknowledged) this.enter(State.Opened);
  }

  /** The reply has the gravest code that any option earns, and lists the options that earned it. */
  private answer(identifier: u32, options: Slice): Code {
    let worst = Code.ConfigureAck;
    let output = beginPacket(this.framer, worst, identifier);
    this.options.forgetPeer();
    for (; lengthOf(options) > 0; options = afterOption(options)) {
      let code = this.options.review(optionType(options), optionValue(options));
      if (code == Code.ConfigureNak && this.naksSent >= MAX_FAILURE) code = Code.ConfigureReject;
      if (code > worst) output = beginPacket(this.framer, (worst = code), identifier);
      if (code != worst) continue;
      if (code == Code.ConfigureNak) this.options.suggest(options, output);
      else output.bytes(take(options, optionLength(options)));
    }
    if (worst == Code.ConfigureAck) this.naksSent = 0;
    if (worst == Code.ConfigureNak) this.naksSent++;
    sendPacket(this.framer, this.protocol);
    return worst;
  }

  private receiveRefusal(rejected: bool, options: Slice, now: Instant): void {
    for (; lengthOf(options) > 0; options = afterOption(options)) {
      this.options.heed(optionType(options), optionValue(options), rejected);
    }
    this.options.reconsider();
    if (++this.refusals > MOST_REFUSALS) this.close(now, Status.NoProposalChosen);
    else this.sendRequest(now);
  }

  private receiveTerminateRequest(identifier: u32, now: Instant): void {
    this.sendEmpty(Code.TerminateAck, identifier);
    if (this.isOpen) {
      this.cause = Status.DeletedByPeer;
      this.restartCount = 0;
      this.deadline = now + RESTART_MS;
      this.enter(State.Stopping);
    } else if (this.state > State.RequestSent) {
      this.enter(State.RequestSent);
    }
  }

  private startOver(now: Instant): void {
    this.cause = Status.Ok;
    this.naksSent = this.refusals = 0;
    this.restartCount = MAX_CONFIGURE;
    this.options.restart();
    this.enter(State.RequestSent);
    this.sendRequest(now);
  }

  private terminate(state: State, now: Instant): void {
    this.restartCount = MAX_TERMINATE;
    this.enter(state);
    this.sendTerminateRequest(now);
  }

  private finish(): void {
    this.enter(this.state == State.Closing || this.state == State.Closed ? State.Closed : State.Stopped);
  }

  private enter(state: State): void {
    this.state = state;
    if (state < State.Closing || state == State.Opened) this.deadline = NEVER;
  }

  private sendRequest(now: Instant): void {
    // A retransmission keeps its identifier, so a reply that is slower than the timer still counts.
    if (!this.awaitsReply || this.restartCount == MAX_CONFIGURE) this.identifier = (this.identifier + 1) & 0xff;
    const output = beginPacket(this.framer, Code.ConfigureRequest, this.identifier);
    this.options.writeRequest(output);
    this.request = copy(this.requestBuffer, drop(output.written, CONTROL_HEADER_LENGTH));
    this.awaitsReply = true;
    sendPacket(this.framer, this.protocol);
    this.startTimer(now);
  }

  private sendTerminateRequest(now: Instant): void {
    this.identifier = (this.identifier + 1) & 0xff;
    this.sendEmpty(Code.TerminateRequest, this.identifier);
    this.startTimer(now);
  }

  private sendEmpty(code: Code, identifier: u32): void {
    beginPacket(this.framer, code, identifier);
    sendPacket(this.framer, this.protocol);
  }

  private startTimer(now: Instant): void {
    this.restartCount--;
    this.deadline = now + RESTART_MS;
  }
}
