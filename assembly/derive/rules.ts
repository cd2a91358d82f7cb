/** The last step: which plaintext-phase rules a child SA gets (thesis 4.7.5, 4.7.6). */
import { allocateBytes, placeStatic, releaseBytes } from "../base/arena";
import { bitsToIndex } from "../base/bits";
import { WITH_COAP } from "../base/build";
import { EMPTY, getU8, lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Connection } from "../ike/connection";
import { Child } from "../ipsec/sad";
import { ANY_PROTOCOL } from "../ipsec/selector";
import { EncodedRule } from "../schc/encoding";
import { RuleSet } from "../schc/rule-set";
import { RuleWriter } from "../schc/rule-writer";
import { Protocol } from "../wire/protocol";
import { deviceSide, gatewaySide, PROTOCOL, Side } from "./context";
import { UNSPECIFIED, writeIpv6Entries, writeUdpEntries } from "./templates";

/** The encoding of a rule for IPv6 and UDP takes less than this. */
export const RULE_BYTES = 200;

export const ruleWriter = placeStatic<RuleWriter>();

function onlyProtocol(side: Side): i32 {
  return side.fixedBits(PROTOCOL, 1) == 8 ? getU8(side.sample, PROTOCOL) : UNSPECIFIED;
}

/** Summarises both ends for UDP if they admit it, and returns the protocol that the best rule expects. */
function summarise(child: Child, preferUdp: bool): i32 {
  const protocol = preferUdp ? i32(Protocol.Udp) : ANY_PROTOCOL;
  deviceSide.summarise(child.deviceSelectors, protocol);
  gatewaySide.summarise(child.gatewaySelectors, protocol);
  if (!preferUdp) return max(onlyProtocol(deviceSide), onlyProtocol(gatewaySide));
  return deviceSide.empty || gatewaySide.empty ? summarise(child, false) : protocol;
}

/** Narrows the summaries to a self-encapsulated tunnel. False if that gives no better rule. */
function pinTunnelEnds(child: Child, connection: Connection): bool {
  if (child.transport) return false;
  const device = deviceSide.pin(child.deviceSelectors, connection.device.address);
  return gatewaySide.pin(child.gatewaySelectors, connection.gateway.address) || device;
}

function countRules(encoded: Slice): i32 {
  let count = 0;
  for (; WITH_COAP && EncodedRule.isAt(encoded); encoded = EncodedRule.after(encoded)) count++;
  return count;
}

/**
 * The rules for the traffic that an SA is most likely to carry: for a tunnel's own ends and for
 * all that it admits, each bare and with every application rule. The RuleID travels inside the
 * encryption, and has no bits where there is one rule.
 */
export function writeRules(out: RuleWriter, child: Child, connection: Connection): void {
  const protocol = summarise(child, true);
  const variants = pinTunnelEnds(child, connection) ? 2 : 1;
  const applicationRules = protocol == Protocol.Udp ? connection.applicationRules : EMPTY;
  const perVariant = 1 + countRules(applicationRules);
  const idBits = bitsToIndex(variants * perVariant);
  for (let variant = 0, id = 0; variant < variants; variant++) {
    let rest = applicationRules;
    for (let index = 0; index < perVariant; index++) {
      out.beginRule(id++, idBits);
      writeIpv6Entries(out, child.parameters, protocol);
      if (protocol == Protocol.Udp) writeUdpEntries(out);
      if (!WITH_COAP || index == 0) continue;
      out.appendEntries(EncodedRule.at(rest).entries);
      rest = EncodedRule.after(rest);
    }
    summarise(child, true);
  }
}

/** The rule for whatever else the SA admits: another protocol, an extension header, a wrong checksum. */
export function writeFallbackRule(out: RuleWriter, child: Child): void {
  summarise(child, false);
  out.beginRule(0, 0);
  writeIpv6Entries(out, child.parameters, UNSPECIFIED);
}

/** Room for all that `writeRules` can write for a connection. */
export function ruleBytesFor(connection: Connection): i32 {
  return 2 * ((1 + countRules(connection.applicationRules)) * RULE_BYTES + lengthOf(connection.applicationRules));
}

export function deriveRules(child: Child, connection: Connection): Status {
  const buffer = allocateBytes(ruleBytesFor(connection));
  if (buffer == EMPTY) return Status.OutOfMemory;
  ruleWriter.open(buffer);
  writeRules(ruleWriter, child, connection);
  child.rules = RuleSet.compile(ruleWriter.written);
  if (child.rules) {
    ruleWriter.open(buffer);
    writeFallbackRule(ruleWriter, child);
    child.fallback = RuleSet.compile(ruleWriter.written);
  }
  releaseBytes(buffer);
  return RuleSet.refusal;
}
