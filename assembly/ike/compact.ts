/** IKE's ciphertext phase: the forms in which messages cross the link (docs/wire-format.md). */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { copy, drop, EMPTY, lengthOf, setU32, Slice, take, wipe } from "../base/slice";
import { Writer } from "../base/writer";
import { crc32 } from "../crc/crc32";
import { messageBuffer, packetBuffer, plainBuffer } from "../ipsec/buffers";
import { RuleId } from "../ipsec/rule-id";
import { Connection } from "./connection";
import { Exchange, LONGEST_COOKIE, Notify } from "./constants";
import { Content, Shape } from "./content";
import { CLEAR_LENGTH, counterIvLength, firstInner, writeClear } from "./encrypted";
import { Flag, IKE_HEADER_LENGTH, IkeHeader, writeHeader } from "./header";
import { Payloads, PayloadWriter } from "./payloads";
import { IkeSa } from "./sa";
import { Session } from "./session";

const FINGERPRINT_LENGTH = 3;
/** RuleID, a byte of the SPIs, a byte of the message ID, and the first inner payload's type. */
const ENCRYPTED_HEADER_LENGTH = 4;
const RESPONSE_BIT = 1;
const INITIATOR_BIT = 2;
const EXCHANGE_SHIFT = 2;

const reader = placeStatic<Reader>();
const writer = placeStatic<Writer>();
const payloads = placeStatic<PayloadWriter>();
const template = placeStatic<Content>();

/**
 * A digest of all that compact messages leave out, or -1 if a message would not fit. It tells two
 * honest configurations apart, which takes no secret and few bits.
 */
export function fingerprintOf(connection: Connection): i32 {
  let crc: u32 = 0;
  wipe(plainBuffer);
  for (let shape = Shape.Init; shape <= Shape.CreateChild; shape++) {
    for (let side = 0; side < 2; side++) {
      template
        .open(shape, false, connection, side == 0 ? connection.device : connection.gateway)
        .readResidue(plainBuffer);
      template.compose(
        payloads.start(take(messageBuffer, lengthOf(messageBuffer) - 2 * CLEAR_LENGTH - LONGEST_COOKIE)),
      );
      if (payloads.overrun) return -1;
      crc = crc32(payloads.written, crc);
    }
  }
  return crc >> (32 - 8 * FINGERPRINT_LENGTH);
}

/**
 * Ends a compact request's standard form. An ICV covers only what was sent, so the fingerprint must
 * be among what AUTH signs: otherwise a forger could make ends that differ believe that they agree.
 */
export function writeFingerprint(out: PayloadWriter, session: Session): void {
  out.notify(Notify.Context);
  out.number(session.fingerprint, FINGERPRINT_LENGTH);
  out.end();
}

export function statesOurFingerprint(session: Session, request: Payloads): bool {
  return (
    reader.open(request.notification(Notify.Context)).number(FINGERPRINT_LENGTH) == session.fingerprint &&
    !reader.overrun
  );
}

/** The link form of an IKE_SA_INIT message, in `plainBuffer`. `message` is its standard form. */
export function compressInit(session: Session, sa: IkeSa, content: Content, message: Slice): Slice {
  const out = writer.open(plainBuffer);
  const shortSpis = (sa.initiatorSpi | sa.responderSpi) >> 32 == 0;
  if (shortSpis && content.shape == Shape.Bare) {
    out.u8(RuleId.InitNotice);
    out.u32(u32(sa.initiatorSpi));
    out.u16(content.notice);
    out.bytes(content.noticeData);
    return out.written;
  }
  out.u8(content.response ? RuleId.InitResponse : RuleId.InitRequest);
  out.u32(u32(sa.initiatorSpi));
  if (content.response) out.u32(u32(sa.responderSpi));
  else out.number(session.fingerprint, FINGERPRINT_LENGTH);
  const offset = out.length;
  content.writeResidue(out);
  if (shortSpis && sa.compact && content.followsFrom(drop(out.written, offset))) {
    out.bytes(content.noticeData);
  } else {
    out.open(plainBuffer).u8(RuleId.Ike);
    out.bytes(message);
  }
  return out.written;
}

/** Whether a compact IKE_SA_INIT request was made from another configuration than ours. */
export function hasOtherContext(session: Session, compact: Slice): bool {
  if (reader.open(compact).u8() != RuleId.InitRequest) return false;
  reader.u32();
  return reader.number(FINGERPRINT_LENGTH) != session.fingerprint && !reader.overrun;
}

/** The standard form of a compact IKE_SA_INIT message from the peer, in `packetBuffer`, or `EMPTY`. */
export function expandInit(session: Session, compact: Slice): Slice {
  const connection = session.connection;
  const ruleId = reader.open(compact).u8();
  const response = ruleId != RuleId.InitRequest;
  const initiatorSpi = reader.u32();
  let responderSpi: u32 = 0;
  template.open(ruleId == RuleId.InitNotice ? Shape.Bare : Shape.Init, response, connection, connection.remote);
  if (ruleId == RuleId.InitNotice) template.notice = reader.u16();
  else if (response) responderSpi = reader.u32();
  else reader.number(FINGERPRINT_LENGTH);

  const extra = template.readResidue(reader.rest);
  if (reader.overrun || extra < 0 || extra > (ruleId == RuleId.InitResponse ? 0 : LONGEST_COOKIE)) return EMPTY;
  template.noticeData = drop(compact, lengthOf(compact) - extra);
  if (!response && extra > 0) template.notice = Notify.Cookie;
  template.compose(payloads.start(drop(packetBuffer, IKE_HEADER_LENGTH)));
  if (!response) writeFingerprint(payloads, session);
  const message = take(packetBuffer, IKE_HEADER_LENGTH + payloads.length);
  writeHeader(
    message,
    initiatorSpi,
    responderSpi,
    payloads.first,
    Exchange.Init,
    response ? Flag.Response : Flag.Initiator,
    0,
  );
  return message;
}

function tagOf(sa: IkeSa): u32 {
  return u32(sa.initiatorSpi ^ sa.responderSpi) & 0xff;
}

/** Compresses the headers of an encrypted message, in place. */
export function compressEncrypted(sa: IkeSa, message: Slice): Slice {
  const header = IkeHeader.of(message);
  const flags = (header.fromInitiator ? INITIATOR_BIT : 0) | (header.isResponse ? RESPONSE_BIT : 0);
  const ruleId = RuleId.EncryptedIke | ((header.exchange - Exchange.Init) << EXCHANGE_SHIFT) | flags;
  const word = (ruleId << 24) | (tagOf(sa) << 16) | ((header.messageId & 0xff) << 8) | firstInner(message);
  const compact = drop(message, CLEAR_LENGTH + counterIvLength(sa) - ENCRYPTED_HEADER_LENGTH);
  setU32(compact, 0, word);
  return compact;
}

/** The standard form of a compact encrypted message, in `messageBuffer`, or `EMPTY` if it is not this SA's. */
export function expandEncrypted(sa: IkeSa, compact: Slice): Slice {
  const ruleId = i32(reader.open(compact).u8());
  const tag = reader.u8();
  const lowId = reader.u8();
  const first = reader.u8();
  const response = (ruleId & RESPONSE_BIT) != 0;
  const fromInitiator = (ruleId & INITIATOR_BIT) != 0;
  if (reader.overrun || sa.keys == EMPTY || tag != tagOf(sa) || fromInitiator == sa.initiator) return EMPTY;

  const offset = CLEAR_LENGTH + counterIvLength(sa);
  if (offset + reader.remaining > lengthOf(messageBuffer)) return EMPTY;
  const message = take(messageBuffer, offset + reader.remaining);
  const latest = response ? sa.requestId : sa.peerRequestId;
  const exchange = Exchange.Init + ((ruleId >> EXCHANGE_SHIFT) & 3);
  const flags = (fromInitiator ? Flag.Initiator : 0) | (response ? Flag.Response : 0);
  copy(drop(message, offset), reader.rest);
  writeClear(sa, message, exchange, flags, latest - ((latest - lowId) & 0xff), first);
  return message;
}

@inline
export function isCompactIke(ruleId: u32): bool {
  return (ruleId >= u32(RuleId.Ike) && ruleId <= u32(RuleId.InitNotice)) || (ruleId & 0xf0) == RuleId.EncryptedIke;
}
