/** Agreeing on a child SA, in IKE_AUTH or CREATE_CHILD_SA (RFC 7296 sections 1.3, 2.9 and 2.17). */
import { allocateBytes, releaseBytes } from "../base/arena";
import { WITH_ROHC } from "../base/build";
import { copy, drop, EMPTY, equal, getU32, lengthOf, setU32, Slice, slice, take, wipe } from "../base/slice";
import { Status } from "../base/status";
import { SecurityAssociation } from "../ipsec/association";
import { Parameters, PARAMETERS_LENGTH } from "../ipsec/parameters";
import { Child } from "../ipsec/sad";
import { Mode } from "../ipsec/vocabulary";
import { Notify, Payload } from "./constants";
import { applicationRulesDigest, Content, ESP_SPI_LENGTH } from "./content";
import { deriveChildKeys, keyOf } from "./keys";
import { acceptNarrowed, LONGEST_SELECTOR_LIST, narrow } from "./narrowing";
import { choice } from "./offer";
import { Payloads } from "./payloads";
import { agreeOnRohc, answerToRohc, installRohc, rohcKeyLength } from "./rohc";
import { IkeSa } from "./sa";
import { Session } from "./session";
import { Suite } from "./suite";
import { traceEspKeys } from "./trace";
import { EventKind } from "./vocabulary";

const agreed = Parameters.of(slice(memory.data(PARAMETERS_LENGTH), PARAMETERS_LENGTH));

/** Picks our inbound SPI. */
export function offerSpi(session: Session, sa: IkeSa, content: Content): void {
  content.spi = take(sa.offeredSpi, ESP_SPI_LENGTH);
  setU32(content.spi, 0, session.sad.chooseSpi());
}

/** Sets `agreed` from the peer's notification. Without one, the SA is standard ESP. */
function agreeOnCompression(session: Session, message: Payloads, isResponse: bool): Status {
  const connection = session.connection;
  const data = message.notification(Notify.Compression);
  wipe(agreed.bytes);
  if (lengthOf(data) >= PARAMETERS_LENGTH) copy(agreed.bytes, take(data, PARAMETERS_LENGTH));
  // A mode from a later release is declined.
  if (!agreed.complete()) wipe(agreed.bytes);
  agreed.agreeWith(connection.parameters);
  if (
    isResponse &&
    data != EMPTY &&
    (lengthOf(data) < PARAMETERS_LENGTH || !equal(agreed.bytes, take(data, PARAMETERS_LENGTH)))
  ) {
    return Status.NoProposalChosen;
  }
  if (agreed.mode == Mode.Off) return Status.Ok;
  return equal(drop(data, PARAMETERS_LENGTH), applicationRulesDigest(connection))
    ? Status.Ok
    : Status.ApplicationRulesDiffer;
}

function createSa(session: Session, outbound: bool, spi: u32, suite: Suite, keys: Slice): SecurityAssociation | null {
  const length = suite.encryptionKeyLength;
  if (WITH_ROHC) keys = take(keys, length + suite.integrityKeyLength);
  traceEspKeys(session, outbound, spi, suite, keys);
  return SecurityAssociation.create(
    spi,
    suite.createCipher(take(keys, length), drop(keys, length)),
    suite.extendedSequenceNumbers != 0,
  );
}

/** Gives `child` its keys and adds it to the SAD, or destroys it. */
export function install(
  session: Session,
  child: Child,
  suite: Suite,
  inboundSpi: u32,
  inboundKeys: Slice,
  outboundSpi: u32,
  outboundKeys: Slice,
): bool {
  const inbound = createSa(session, false, inboundSpi, suite, inboundKeys);
  const outbound = createSa(session, true, outboundSpi, suite, outboundKeys);
  if (outbound) child.outbound = outbound;
  if (inbound) child.inbound = inbound;
  if (!outbound || !inbound) {
    child.destroy();
    return false;
  }
  session.sad.add(child);
  session.report(EventKind.ChildCreated);
  return true;
}

/** Makes the child for `choice` and `agreed`, finishing the derivation of keys that is under way. */
function createChild(session: Session, sa: IkeSa, initiator: bool, local: Slice, remote: Slice): Status {
  const connection = session.connection;
  const keys = deriveChildKeys(sa, choice.suite, WITH_ROHC ? rohcKeyLength() : 0);
  const onDevice = connection.onDevice;
  const child = Child.create(onDevice ? local : remote, onDevice ? remote : local, agreed, connection.transport);
  const inboundSpi = getU32(sa.offeredSpi, 0);
  const installed =
    child != null &&
    (!WITH_ROHC || installRohc(child, keyOf(keys, !initiator), keyOf(keys, initiator))) &&
    install(
      session,
      child,
      choice.suite,
      inboundSpi,
      keyOf(keys, !initiator),
      getU32(choice.spi, 0),
      keyOf(keys, initiator),
    );
  wipe(keys);
  if (!installed) return Status.OutOfMemory;

  const limit = connection.childPackets;
  if (limit != u32.MAX_VALUE) child!.outbound.limit = limit;
  child!.rekeySequence = child!.outbound.limit - (child!.outbound.limit >> 2);
  child!.rekeyAt = session.rekeyTime(connection.childSeconds);
  child!.expiresAt = session.now + i64(connection.childSeconds) * 1000;
  session.failures = 0;
  session.demand = false;
  return Status.Ok;
}

function checkTerms(session: Session, message: Payloads, isResponse: bool): Status {
  const transport = message.notification(Notify.UseTransportMode) != EMPTY;
  // A responder declines transport mode by not naming it, which makes a tunnel (section 1.3.1).
  const modeFits = session.connection.transport ? transport : !(transport && isResponse);
  if (!modeFits || getU32(choice.spi, 0) == 0) return Status.NoProposalChosen;
  const status = agreeOnCompression(session, message, isResponse);
  return WITH_ROHC && status == Status.Ok ? agreeOnRohc(session.connection, message, agreed.mode, isResponse) : status;
}

/** The responder's half: narrows the selectors, makes the child and puts its terms in `content`. */
export function acceptChild(session: Session, sa: IkeSa, request: Payloads, content: Content): Status {
  const connection = session.connection;
  let status = checkTerms(session, request, false);
  if (status != Status.Ok) return status;
  const room = allocateBytes(2 * LONGEST_SELECTOR_LIST);
  if (room == EMPTY) return Status.OutOfMemory;
  const remote = narrow(connection.remote.selectors, request.find(Payload.InitiatorSelectors), room);
  const local = narrow(
    connection.local.selectors,
    request.find(Payload.ResponderSelectors),
    drop(room, LONGEST_SELECTOR_LIST),
  );
  offerSpi(session, sa, content);
  const acceptable = lengthOf(remote) > 0 && lengthOf(local) > 0;
  status = acceptable ? createChild(session, sa, false, local, remote) : Status.SelectorsUnacceptable;
  releaseBytes(room);
  if (status != Status.Ok) return status;

  const child = session.sad.first!;
  content.initiatorSelectors = connection.onDevice ? child.gatewaySelectors : child.deviceSelectors;
  content.responderSelectors = connection.onDevice ? child.deviceSelectors : child.gatewaySelectors;
  content.parameters = child.parameters;
  if (WITH_ROHC) content.rohc = answerToRohc();
  if (session.sad.active) session.sad.standby = child;
  else session.sad.activate(child);
  return Status.Ok;
}

/** The initiator's half: checks the responder's terms, makes the child and sends with it. */
export function completeChild(session: Session, sa: IkeSa, response: Payloads): Status {
  const connection = session.connection;
  let status = checkTerms(session, response, true);
  if (status != Status.Ok) return status;
  const local = acceptNarrowed(connection.local.selectors, response.find(Payload.InitiatorSelectors));
  const remote = acceptNarrowed(connection.remote.selectors, response.find(Payload.ResponderSelectors));
  status =
    local == EMPTY || remote == EMPTY ? Status.SelectorsUnacceptable : createChild(session, sa, true, local, remote);
  if (status == Status.Ok) session.sad.activate(session.sad.first!);
  return status;
}

/** Our request for a child has failed. If the responder made one all the same, it must go. */
export function abandonChild(session: Session, sa: IkeSa, response: Payloads, reason: Status): void {
  if (response.find(Payload.SecurityAssociation) != EMPTY) session.deleteSpi = getU32(sa.offeredSpi, 0);
  session.fail(reason);
}
