import { allocate, bytesAfter, duplicate, release, releaseBytes } from "../base/arena";
import { EMPTY, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { Ports } from "../ipsec/outer";
import { NONCE_LENGTH } from "./constants";
import { IKE_SPI_LENGTH } from "./content";
import { Suite, SUITE_LENGTH } from "./suite";

export const enum State {
  /** We are the initiator, and await the answer to IKE_SA_INIT or to IKE_AUTH. */
  InitSent,
  AuthSent,
  /** We are the responder, and await IKE_AUTH. */
  HalfOpen,
  Established,
  /** Rekeyed, and waiting to be deleted. */
  Retiring,
  /** Kept only to send its last response. */
  Closed,
}

/** What our outstanding request is for. The window is one request wide. */
export const enum Task {
  None,
  Handshake,
  CreateChild,
  RekeyIke,
  DeleteChild,
  DeleteIke,
  Liveness,
  Position,
}

/** An IKE SA at any stage of its life. Its slices are its own, in the arena. */
@unmanaged
export class IkeSa {
  initiatorSpi: u64;
  responderSpi: u64;
  /** SK_d to SK_pr, in the order of their derivation. */
  keys: Slice;
  /** The last of each, as sent, for retransmission. */
  request: Slice;
  response: Slice;
  /** The IKE_SA_INIT messages in standard form, until AUTH has signed them. */
  initRequest: Slice;
  initResponse: Slice;
  /** Our private value and then our public one, while an exchange needs them. */
  keyPair: Slice;
  retransmitAt: Instant;
  /** A repeated request is not answered again before this. */
  repeatResponseAt: Instant;
  rekeyAt: Instant;
  expiresAt: Instant;

  next: IkeSa | null;
  state: State;
  task: Task;
  /** UDP ports, or 0 where messages cross the link bare. */
  ports: Ports;
  /** The message ID of our outstanding or next request, and of the peer's next. */
  requestId: u32;
  peerRequestId: u32;
  attempts: i32;
  restarts: i32;
  group: i32;
  /** The inbound SPI of the child SA that our request rekeys or deletes. */
  subjectSpi: u32;
  /** Why the handshake seems to fail. It came unauthenticated, so it only explains a timeout. */
  hint: Status;

  initiator: bool;
  /** The peer holds our configuration, so our messages may be compressed against it. */
  compact: bool;
  natDetected: bool;
  requestDue: bool;
  /** The link has taken the request, but not yet sent all of it. */
  requestLeaving: bool;
  responseDue: bool;

  static create(state: State, initiator: bool, ports: Ports): IkeSa | null {
    const sa = allocate<IkeSa>(NONCE_LENGTH + IKE_SPI_LENGTH + SUITE_LENGTH);
    if (!sa) return null;
    sa.state = state;
    sa.initiator = initiator;
    sa.ports = ports;
    sa.retransmitAt = sa.rekeyAt = sa.expiresAt = NEVER;
    return sa;
  }

  destroy(): void {
    this.forgetExchange();
    releaseBytes(this.keys);
    releaseBytes(this.request);
    releaseBytes(this.response);
    release(this);
  }

  /** Our nonce, and the SPI that we offer, in the exchange that is under way. */
  get nonce(): Slice {
    return bytesAfter(this, 0, NONCE_LENGTH);
  }

  get offeredSpi(): Slice {
    return bytesAfter(this, NONCE_LENGTH, IKE_SPI_LENGTH);
  }

  get suite(): Suite {
    return Suite.at(bytesAfter(this, NONCE_LENGTH + IKE_SPI_LENGTH, SUITE_LENGTH), 0);
  }

  @inline get inHandshake(): bool {
    return this.state <= State.HalfOpen;
  }

  /** Out of memory, a message is as good as lost: the timers take it from there. */
  sendRequest(task: Task, message: Slice): void {
    this.finishRequest();
    this.task = task;
    this.request = duplicate(message);
    this.requestDue = true;
  }

  finishRequest(): void {
    releaseBytes(this.request);
    this.request = EMPTY;
    this.task = Task.None;
    this.attempts = 0;
    this.requestDue = this.requestLeaving = false;
    this.retransmitAt = NEVER;
  }

  sendResponse(message: Slice): void {
    releaseBytes(this.response);
    this.response = duplicate(message);
    this.responseDue = true;
  }

  forgetKeyPair(): void {
    releaseBytes(this.keyPair);
    this.keyPair = EMPTY;
  }

  forgetExchange(): void {
    this.forgetKeyPair();
    releaseBytes(this.initRequest);
    releaseBytes(this.initResponse);
    this.initRequest = this.initResponse = EMPTY;
  }
}
