/**
 * Every message that we send has one of a few shapes, and `Content` is what goes into one.
 *
 * This is also IKE's plaintext phase. When both ends hold the same configuration, all of a message
 * but its few random values is static context: the shape is the RuleID, those values are the
 * residue, and decompressing is composing the message again.
 */
import { placeStatic } from "../base/arena";
import { WITH_COAP, WITH_ROHC } from "../base/build";
import { Reader } from "../base/reader";
import { EMPTY, equal, lengthOf, Slice, slice, take, wipe } from "../base/slice";
import { Writer } from "../base/writer";
import { publicLength } from "../crypto/key-exchange";
import { prfLength } from "../crypto/prf";
import { sha256, SHA256_LENGTH } from "../crypto/sha256";
import { Group } from "../crypto/transforms";
import { Parameters } from "../ipsec/parameters";
import { SELECTOR_LENGTH } from "../ipsec/selector";
import { Mode } from "../ipsec/vocabulary";
import { Connection, End } from "./connection";
import { NONCE_LENGTH, Notify, Payload, ProtocolId, SHARED_KEY_AUTHENTICATION } from "./constants";
import { PayloadWriter } from "./payloads";
import { writeProposals } from "./proposal";
import { offersRohc, OWN_ROHC_OFFER, RohcOffer, writeRohcSupported } from "./rohc";
import { Suite, SUITE_LENGTH } from "./suite";

export const enum Shape {
  /** No payloads, or only a notification. */
  Bare,
  Init,
  Auth,
  CreateChild,
  RekeyChild,
  RekeyIke,
  DeleteChild,
  DeleteIke,
  Position,
}

export const ESP_SPI_LENGTH = 4;
export const IKE_SPI_LENGTH = 8;
export const POSITION_LENGTH = 8;
const DIGEST_LENGTH = 16;

const residueReader = placeStatic<Reader>();

/** What identifies a connection's application rules; empty if it has none. */
export function applicationRulesDigest(connection: Connection): Slice {
  if (!WITH_COAP || lengthOf(connection.applicationRules) == 0) return EMPTY;
  const digest = slice(memory.data(SHA256_LENGTH), SHA256_LENGTH);
  sha256(connection.applicationRules, digest);
  return take(digest, DIGEST_LENGTH);
}

@unmanaged
export class Content {
  // The values that differ from message to message, in the order of the residue.
  spi: Slice;
  /** The SA that is rekeyed, deleted or reported on. */
  subjectSpi: Slice;
  nonce: Slice;
  keyShare: Slice;
  authentication: Slice;
  position: Slice;

  // What follows from the configuration, unless the ends differ.
  suites: Slice;
  initiatorSelectors: Slice;
  responderSelectors: Slice;
  parameters: Parameters;
  proposalNumber: i32;
  group: i32;

  /** A notification that goes first: a cookie, or an error. It rules out a child SA. */
  notice: Notify;
  noticeData: Slice;

  shape: Shape;
  response: bool;
  /** It ends the residue, where the connection has ROHC. */
  rohc: RohcOffer;
  private connection: Connection;
  private sender: End;

  /** Starts a message from `sender` with all that the configuration says about it. */
  open(shape: Shape, response: bool, connection: Connection, sender: End): Content {
    wipe(slice(changetype<usize>(this), offsetof<Content>()));
    const receiver = sender == connection.device ? connection.gateway : connection.device;
    const suites = shape == Shape.Init || shape == Shape.RekeyIke ? connection.ikeSuites : connection.espSuites;
    this.shape = shape;
    this.response = response;
    this.connection = connection;
    this.sender = sender;
    this.suites = response ? take(suites, SUITE_LENGTH) : suites;
    this.proposalNumber = 1;
    if (shape != Shape.Auth && this.negotiates) this.group = Suite.at(suites, 0).group;
    this.initiatorSelectors = response ? receiver.selectors : sender.selectors;
    this.responderSelectors = response ? sender.selectors : receiver.selectors;
    this.parameters = connection.parameters;
    if (WITH_ROHC) this.rohc = OWN_ROHC_OFFER;
    return this;
  }

  /** Takes the varying values from the start of `residue`, and returns how many bytes are left or -1. */
  readResidue(residue: Slice): i32 {
    const shape = this.shape;
    const reader = residueReader.open(residue);
    if (this.negotiates && shape != Shape.Init)
      this.spi = reader.bytes(shape == Shape.RekeyIke ? IKE_SPI_LENGTH : ESP_SPI_LENGTH);
    if (shape == Shape.RekeyChild || shape == Shape.DeleteChild || shape == Shape.Position) {
      this.subjectSpi = reader.bytes(ESP_SPI_LENGTH);
    }
    if (this.negotiates && shape != Shape.Auth) this.nonce = reader.bytes(NONCE_LENGTH);
    if (this.group != Group.None) this.keyShare = reader.bytes(publicLength(this.group));
    if (shape == Shape.Auth) this.authentication = reader.bytes(prfLength(Suite.at(this.connection.ikeSuites, 0).prf));
    if (shape == Shape.Position) this.position = reader.bytes(POSITION_LENGTH);
    if (WITH_ROHC && this.hasRohc) this.rohc = u16(reader.u16());
    return reader.overrun ? -1 : reader.remaining;
  }

  writeResidue(out: Writer): void {
    out.bytes(this.spi);
    out.bytes(this.subjectSpi);
    out.bytes(this.nonce);
    out.bytes(this.keyShare);
    out.bytes(this.authentication);
    out.bytes(this.position);
    if (WITH_ROHC && this.hasRohc) out.u16(this.rohc);
  }

  /** Whether a peer with our configuration would rebuild this very message from `residue`. */
  followsFrom(residue: Slice): bool {
    const rebuilt = placeStatic<Content>().open(this.shape, this.response, this.connection, this.sender);
    if (this.shape == Shape.Bare || rebuilt.readResidue(residue) != 0) return false;
    if (!this.negotiates) return true;
    return (
      equal(this.suites, rebuilt.suites) &&
      this.group == rebuilt.group &&
      this.proposalNumber == rebuilt.proposalNumber &&
      equal(this.initiatorSelectors, rebuilt.initiatorSelectors) &&
      equal(this.responderSelectors, rebuilt.responderSelectors) &&
      equal(this.parameters.bytes, rebuilt.parameters.bytes)
    );
  }

  /** Writes the standard payloads. */
  compose(out: PayloadWriter): void {
    const shape = this.shape;
    if (shape == Shape.Auth) {
      out.payload(this.response ? Payload.ResponderIdentity : Payload.InitiatorIdentity, this.sender.identity);
      out.payloadWithPrefix(Payload.Authentication, SHARED_KEY_AUTHENTICATION << 24, this.authentication);
      if (!this.response) out.notify(Notify.InitialContact);
    }
    if (this.notice != Notify.None) {
      out.notify(this.notice, this.noticeData, this.subjectSpi);
      if (shape != Shape.Init) return;
    }
    if (shape == Shape.DeleteIke) out.payloadWithPrefix(Payload.Delete, ProtocolId.Ike << 24, EMPTY);
    if (shape == Shape.DeleteChild) {
      const count = lengthOf(this.subjectSpi) / ESP_SPI_LENGTH;
      out.payloadWithPrefix(Payload.Delete, (ProtocolId.Esp << 24) | (ESP_SPI_LENGTH << 16) | count, this.subjectSpi);
    }
    if (shape == Shape.Position) out.notify(Notify.SequencePosition, this.position, this.subjectSpi);
    if (shape == Shape.RekeyChild) out.notify(Notify.RekeySa, EMPTY, this.subjectSpi);
    if (this.negotiates) this.composeNegotiation(out);
  }

  private composeNegotiation(out: PayloadWriter): void {
    const shape = this.shape;
    const protocol = shape == Shape.Init || shape == Shape.RekeyIke ? ProtocolId.Ike : ProtocolId.Esp;
    writeProposals(out, protocol, this.suites, this.proposalNumber, this.spi, shape != Shape.Auth);
    if (shape != Shape.Init && shape != Shape.Auth) out.payload(Payload.Nonce, this.nonce);
    if (this.group != Group.None) out.payloadWithPrefix(Payload.KeyExchange, this.group << 16, this.keyShare);
    if (shape == Shape.Init) out.payload(Payload.Nonce, this.nonce);
    if (protocol == ProtocolId.Ike) return;

    writeSelectors(out, Payload.InitiatorSelectors, this.initiatorSelectors);
    writeSelectors(out, Payload.ResponderSelectors, this.responderSelectors);
    if (this.connection.transport) out.notify(Notify.UseTransportMode);
    if (WITH_ROHC && this.hasRohc) writeRohcSupported(out, this.rohc);
    if (this.parameters.mode != Mode.Off) {
      out.notify(Notify.Compression, this.parameters.bytes);
      out.bytes(applicationRulesDigest(this.connection));
      out.end();
    }
  }

  private get hasRohc(): bool {
    return this.shape >= Shape.Auth && this.shape <= Shape.RekeyChild && offersRohc(this.connection);
  }

  @inline private get negotiates(): bool {
    return this.shape >= Shape.Init && this.shape <= Shape.RekeyIke;
  }
}

function writeSelectors(out: PayloadWriter, type: Payload, list: Slice): void {
  out.payloadWithPrefix(type, (lengthOf(list) / SELECTOR_LENGTH) << 24, list);
}
