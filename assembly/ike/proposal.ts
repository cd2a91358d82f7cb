/** The Security Association payload (RFC 7296 section 3.3). Each of our suites is one proposal. */
import { placeStatic } from "../base/arena";
import { WITH_CHACHA20_POLY1305 } from "../base/build";
import { Reader } from "../base/reader";
import { copy, getU32, lengthOf, setU8, Slice, slice } from "../base/slice";
import { CHACHA_KEY_LENGTH } from "../crypto/chacha20";
import { supportsGroup } from "../crypto/key-exchange";
import { Group } from "../crypto/transforms";
import { Payload, ProtocolId } from "./constants";
import { PayloadWriter } from "./payloads";
import { Suite, SUITE_LENGTH } from "./suite";

const enum Transform {
  Encryption = 1,
  Prf = 2,
  Integrity = 3,
  Group = 4,
  SequenceNumbers = 5,
}

const MORE_PROPOSALS = 2;
const MORE_TRANSFORMS = 3;
const SUBSTRUCTURE_HEADER_LENGTH = 8;
const KEY_LENGTH_ATTRIBUTE = 0x800e;

/** In place of a group: IKE_AUTH has no key exchange, so groups there mean nothing (section 1.2). */
export const IGNORE_GROUPS = -1;

function transformOf(suite: Suite, type: Transform): i32 {
  if (type == Transform.Encryption) return suite.encryption;
  if (type == Transform.Prf) return suite.prf;
  if (type == Transform.Integrity) return suite.integrity;
  return type == Transform.Group ? suite.group : suite.extendedSequenceNumbers;
}

export function writeProposals(
  out: PayloadWriter,
  protocol: ProtocolId,
  suites: Slice,
  firstNumber: i32,
  spi: Slice,
  withGroups: bool,
): void {
  out.begin(Payload.SecurityAssociation);
  for (let offset = 0, number = firstNumber; offset < lengthOf(suites); offset += SUITE_LENGTH, number++) {
    const suite = Suite.at(suites, offset);
    const start = out.length;
    out.u32(offset + SUITE_LENGTH < lengthOf(suites) ? MORE_PROPOSALS << 24 : 0);
    out.u32((number << 24) | (protocol << 16) | (lengthOf(spi) << 8));
    out.bytes(spi);
    let count = 0;
    let latest = 0;
    for (let type = Transform.Encryption; type <= Transform.SequenceNumbers; type++) {
      const id = transformOf(suite, type);
      if (type == Transform.SequenceNumbers ? protocol != ProtocolId.Esp : id == 0) continue;
      if (type == Transform.Group && !withGroups) continue;
      latest = out.length;
      out.u32(MORE_TRANSFORMS << 24);
      out.u32((type << 24) | id);
      if (type == Transform.Encryption && suite.keyBits != 0) out.u32((KEY_LENGTH_ATTRIBUTE << 16) | suite.keyBits);
      out.setLength(latest);
      count++;
    }
    if (out.overrun) return;
    setU8(out.buffer, latest, 0);
    setU8(out.buffer, start + SUBSTRUCTURE_HEADER_LENGTH - 1, count);
    out.setLength(start);
  }
  out.end();
}

const proposals = placeStatic<Reader>();
const proposal = placeStatic<Reader>();
const chosenSuite = Suite.at(slice(memory.data(SUITE_LENGTH), SUITE_LENGTH), 0);

/** The proposal that `choose` last settled on. */
@unmanaged
export class Choice {
  spi: Slice;
  number: i32;

  get suite(): Suite {
    return chosenSuite;
  }

  /**
   * Finds the best of `suites` that the payload allows. One that goes with `offeredGroup`, the group
   * of the peer's key share, comes first, since any other costs a round trip. A peer that wants
   * forward secrecy for ESP gets it even where we did not ask.
   */
  choose(payload: Slice, protocol: ProtocolId, spiLength: i32, suites: Slice, offeredGroup: i32): bool {
    for (let pass = 0; pass < 2; pass++) {
      for (let offset = 0; offset < lengthOf(suites); offset += SUITE_LENGTH) {
        copy(chosenSuite.bytes, Suite.at(suites, offset).bytes);
        if (pass == 0 && offeredGroup != IGNORE_GROUPS) {
          if (chosenSuite.group == Group.None && supportsGroup(offeredGroup)) chosenSuite.group = u8(offeredGroup);
          if (chosenSuite.group != offeredGroup) continue;
        }
        if (this.findProposal(payload, protocol, spiLength, offeredGroup == IGNORE_GROUPS)) return true;
      }
    }
    return false;
  }

  private findProposal(payload: Slice, protocol: ProtocolId, spiLength: i32, ignoreGroups: bool): bool {
    for (proposals.open(payload); proposals.remaining > 0;) {
      proposals.u16();
      proposal.open(proposals.bytes(proposals.u16() - 4));
      this.number = proposal.u8();
      const itsProtocol = proposal.u8();
      const itsSpiLength = proposal.u8();
      const transforms = proposal.u8();
      this.spi = proposal.bytes(itsSpiLength);
      if (itsProtocol == protocol && itsSpiLength == spiLength && allowsSuite(transforms, ignoreGroups)) return true;
    }
    return false;
  }
}

/** Whether the transforms in `proposal` include ours for every type that either names (section 3.3.6). */
function allowsSuite(count: i32, ignoreGroups: bool): bool {
  let named = 0;
  let matched = 0;
  let keyBytes = chosenSuite.keyBytes;
  for (; count > 0; count--) {
    proposal.u16();
    const length = i32(proposal.u16());
    const type = i32(proposal.u16()) >> 8;
    const id = i32(proposal.u16());
    const attributes = proposal.bytes(length - SUBSTRUCTURE_HEADER_LENGTH);
    if (proposal.overrun || type < Transform.Encryption || type > Transform.SequenceNumbers) return false;
    if (type == Transform.Group && ignoreGroups) continue;
    named |= 1 << type;
    if (id != transformOf(chosenSuite, type)) continue;
    if (statesKeyLength(attributes, type == Transform.Encryption ? chosenSuite.keyBytes : 0)) {
      matched |= 1 << type;
    } else if (
      WITH_CHACHA20_POLY1305 &&
      type == Transform.Encryption &&
      chosenSuite.isChaCha &&
      statesKeyLength(attributes, CHACHA_KEY_LENGTH)
    ) {
      // Some peers state the length of this fixed key, though they should not. It goes back as it came.
      matched |= 1 << type;
      keyBytes = u8(CHACHA_KEY_LENGTH);
    }
  }
  for (let type = Transform.Encryption; type <= Transform.SequenceNumbers; type++) {
    if (transformOf(chosenSuite, type) != 0) named |= 1 << type;
  }
  if (ignoreGroups) named &= ~(1 << Transform.Group);
  if (named != matched || proposal.remaining > 0) return false;
  chosenSuite.keyBytes = keyBytes;
  return true;
}

/** Whether `attributes` are this key length and no more, or for 0 are none. */
function statesKeyLength(attributes: Slice, keyBytes: i32): bool {
  if (keyBytes == 0) return lengthOf(attributes) == 0;
  return lengthOf(attributes) == 4 && getU32(attributes, 0) == ((KEY_LENGTH_ATTRIBUTE << 16) | (keyBytes << 3));
}
