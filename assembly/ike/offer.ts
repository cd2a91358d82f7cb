/** What the exchanges that make an SA have in common: proposals, a nonce, and perhaps a key share. */
import { placeStatic } from "../base/arena";
import { drop, EMPTY, getU16, lengthOf, setU16, setU32, Slice, slice, take } from "../base/slice";
import { Status } from "../base/status";
import { fillRandom, randomU32 } from "../crypto/random";
import { Group } from "../crypto/transforms";
import { LONGEST_NONCE, NONCE_LENGTH, Notify, Payload, ProtocolId } from "./constants";
import { Content } from "./content";
import { notifyFor } from "./errors";
import { agreeOnSeed, generateKeyShare } from "./keys";
import { Payloads } from "./payloads";
import { Choice } from "./proposal";
import { IkeSa } from "./sa";
import { newRefusal } from "./send";
import { Session } from "./session";
import { offersGroup } from "./suite";

const KEY_EXCHANGE_HEADER_LENGTH = 4;
const wantedGroup = slice(memory.data(2), 2);

/** The proposal under consideration. */
export const choice = placeStatic<Choice>();

/** On the link an IKE SPI has only one peer's SAs to tell apart, so half of it is zero and is not sent. */
export function chooseIkeSpi(sa: IkeSa): Slice {
  setU32(sa.offeredSpi, 0, sa.ports == 0 ? 0 : randomU32());
  setU32(sa.offeredSpi, 4, max(randomU32(), 1));
  return sa.offeredSpi;
}

/** Puts a fresh nonce and key share in `content`. False without memory. */
export function makeOffer(sa: IkeSa, content: Content, group: Group): bool {
  fillRandom(sa.nonce);
  content.nonce = sa.nonce;
  content.group = group;
  content.keyShare = generateKeyShare(sa, group);
  return group == Group.None || content.keyShare != EMPTY;
}

function groupOf(message: Payloads): Group {
  const body = message.find(Payload.KeyExchange);
  return lengthOf(body) < KEY_EXCHANGE_HEADER_LENGTH ? Group.None : getU16(body, 0);
}

/** Sets `choice` from a request or a response, and checks that its key share is of that group. */
export function chooseSuite(message: Payloads, protocol: ProtocolId, spiLength: i32, suites: Slice): Status {
  const nonceLength = lengthOf(message.find(Payload.Nonce));
  const proposals = message.find(Payload.SecurityAssociation);
  if (nonceLength < NONCE_LENGTH || nonceLength > LONGEST_NONCE || proposals == EMPTY) return Status.Malformed;
  if (!choice.choose(proposals, protocol, spiLength, suites, groupOf(message))) return Status.NoProposalChosen;
  const group = choice.suite.group;
  return group == Group.None || group == groupOf(message) ? Status.Ok : Status.InvalidKeyExchange;
}

function shareOf(message: Payloads): Slice {
  return groupOf(message) == Group.None ? EMPTY : drop(message.find(Payload.KeyExchange), KEY_EXCHANGE_HEADER_LENGTH);
}

/** Names `choice` in a response. */
export function answerWithChoice(content: Content): void {
  content.suites = choice.suite.bytes;
  content.proposalNumber = choice.number;
}

/** The responder's half: answers `choice` with our own offer, and starts the derivation of keys. */
export function answerOffer(sa: IkeSa, request: Payloads, content: Content): Status {
  answerWithChoice(content);
  if (!makeOffer(sa, content, choice.suite.group)) return Status.OutOfMemory;
  return agreeOnSeed(sa, shareOf(request), request.find(Payload.Nonce), sa.nonce) ? Status.Ok : Status.Malformed;
}

/** The initiator's half: checks the responder's choice, and starts the derivation of keys. */
export function takeAnswer(sa: IkeSa, response: Payloads, protocol: ProtocolId, spiLength: i32, suites: Slice): Status {
  const status = chooseSuite(response, protocol, spiLength, suites);
  if (status != Status.Ok) return status;
  // Of our proposals, the responder may pick one without a key exchange (section 3.3.6).
  if (choice.suite.group == Group.None) sa.group = Group.None;
  if (choice.suite.group != sa.group) return Status.InvalidKeyExchange;
  return agreeOnSeed(sa, shareOf(response), sa.nonce, response.find(Payload.Nonce))
    ? Status.Ok
    : Status.InvalidKeyExchange;
}

/** The response that refuses an offer. */
export function refuseOffer(session: Session, reason: Status): Content {
  setU16(wantedGroup, 0, choice.suite.group);
  return newRefusal(session, notifyFor(reason), take(wantedGroup, reason == Status.InvalidKeyExchange ? 2 : 0));
}

/** The group that INVALID_KE_PAYLOAD asks for, if we offered it and have not just tried it. */
export function groupAskedFor(sa: IkeSa, response: Payloads, suites: Slice): Group {
  const data = response.notification(Notify.InvalidKeyExchange);
  const group = lengthOf(data) == 2 ? i32(getU16(data, 0)) : Group.None;
  return group != sa.group && offersGroup(suites, group) ? group : Group.None;
}
