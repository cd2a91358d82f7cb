/** A decompressor context's states, modes and feedback (RFC 3095 sections 5.3.2, 5.4.2, 5.5.2 and 5.6). */
import { lowBits } from "../../../base/bits";
import { Context } from "../../channel";
import { Mode } from "../../constants";
import { AckType, FeedbackChannel, NACK_PERIOD } from "../../feedback";
import { FEEDBACK_1_SN_BITS, Option, sendFeedback1, sendFeedback2 } from "../acknowledgement";
import { snWidth } from "../family";
import { Fields } from "../fields";
import { Field, FormatSet, isIn } from "../formats";
import { MODE_CANCELLED, MODE_NOT_STATED, Received } from "./received";

export const enum State {
  NoContext,
  StaticContext,
  FullContext,
}

/** So many failures among the last eight packets mean that the context is damaged: k and n of section 5.3.2.2.3. */
const FAILURE_LIMIT = 3;

@unmanaged
export class Supervisor extends Context {
  state: State;
  /** The last packet that updated the context. Its mode says how types 0 and 1 are read. */
  fields: Fields;
  /** One bit for each of the last eight packets, set if it failed. */
  private failures: u8;
  private refusals: u8;
  /** A mode that the compressor has declined, or 0. */
  private declinedMode: u8;
  /** We have asked for a mode, and the compressor may still be waiting for the last ACK of the handshake. */
  private confirming: bool;
  private hasSentFeedback: bool;

  /** A context that has never sent feedback follows the compressor in silence. */
  private get mayAnswer(): bool {
    return this.channel.mode != Mode.Unidirectional || this.hasSentFeedback;
  }

  private get wantedMode(): u32 {
    return this.channel.mode == this.declinedMode ? this.fields.mode : this.channel.mode;
  }

  /** After a packet that passed, and has updated the context if it was one to. */
  succeed(received: Received): void {
    const format = received.format;
    const updates = !isIn(format, FormatSet.NoCrc);
    const isCommon = !received.isCompressed || isIn(format, FormatSet.Type2);
    if (updates) this.failures = this.state == State.FullContext ? this.failures << 1 : 0;
    this.state = State.FullContext;
    if (!isCommon) this.confirming = false;
    else if (received.statedMode == MODE_CANCELLED) this.declinedMode = u8(this.channel.mode);
    else if (received.statedMode != MODE_NOT_STATED) this.fields.mode = u8(received.statedMode);
    if (!this.mayAnswer) return;

    const snBits = received.isCompressed ? received.bits.of(Field.Sn).count : snWidth(this.profile);
    const mode = this.wantedMode;
    const isRequest = mode != this.fields.mode;
    const isUpdate = isCommon && (received.hasUpdates || !received.isCompressed);
    if (isRequest || (isUpdate && (mode != Mode.Unidirectional || this.confirming))) this.answer(AckType.Ack, snBits);
    else if (updates && mode == Mode.Reliable) {
      if (snBits > FEEDBACK_1_SN_BITS) this.answer(AckType.Ack, snBits);
      else sendFeedback1(changetype<FeedbackChannel>(this.channel), this.cid, this.fields.sn);
    }
  }

  /** After a packet that failed its CRC, or made no sense in this context. */
  fail(): void {
    this.failures = (this.failures << 1) | 1;
    if (popcnt<i32>(this.failures) < FAILURE_LIMIT) return;
    // With no way to ask for an IR, giving up the static part would only lengthen the wait.
    const givesUp = this.state != State.FullContext && this.channel.mode != Mode.Unidirectional;
    this.invalidate(givesUp || this.state == State.NoContext ? State.NoContext : State.StaticContext);
  }

  invalidate(state: State): void {
    this.state = state;
    this.failures = this.refusals = 0;
    this.refuse();
  }

  /** After a packet that the state does not allow to be decompressed. */
  refuse(): void {
    if (this.refusals++ % NACK_PERIOD == 0) this.complain();
  }

  complain(): void {
    if (this.channel.mode == Mode.Unidirectional) return;
    this.answer(this.state == State.NoContext ? AckType.StaticNack : AckType.Nack, FEEDBACK_1_SN_BITS);
  }

  /** Asks for a packet with a header, after a long run without (RFC 4362 section 4.5). */
  requestVerification(): void {
    if (this.channel.mode == Mode.Optimistic) this.answer(AckType.Ack, 0, Option.VerificationRequest);
  }

  private answer(type: AckType, snBits: i32, option: Option = Option.None): void {
    const fields = this.fields;
    const mode = this.wantedMode;
    // Only from U to O is there no handshake (section 5.6.2).
    if (mode == Mode.Optimistic && fields.mode == Mode.Unidirectional) fields.mode = u8(mode);
    if (mode != fields.mode) this.confirming = true;
    this.hasSentFeedback = true;
    const sn = fields.sn & lowBits(snWidth(this.profile));
    sendFeedback2(changetype<FeedbackChannel>(this.channel), this.cid, type, mode, sn, snBits, option);
  }
}
