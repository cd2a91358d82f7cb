/** Rules for the radio hop alone, where the gateway may hold no keys: the outer headers of standard IKE and ESP. */
import { copy, setU16, slice, wipe } from "../base/slice";
import { Connection } from "../ike/connection";
import { IKE_PORT, NAT_TRAVERSAL_PORT } from "../ike/constants";
import { messageBuffer } from "../ipsec/buffers";
import { OUTER_HOP_LIMIT } from "../ipsec/outer";
import { Parameters, PARAMETERS_LENGTH } from "../ipsec/parameters";
import { RuleId } from "../ipsec/rule-id";
import { LAST_PORT } from "../ipsec/selector";
import { RuleSet } from "../schc/rule-set";
import { Protocol } from "../wire/protocol";
import { deviceSide, gatewaySide, PORT } from "./context";
import { ruleWriter } from "./rules";
import { writeIpv6Entries, writeUdpEntries } from "./templates";

function outerParameters(): Parameters {
  const parameters = Parameters.of(slice(memory.data(PARAMETERS_LENGTH), PARAMETERS_LENGTH));
  parameters.hopLimit = u8(OUTER_HOP_LIMIT);
  return parameters;
}

function writeUdpRule(id: RuleId, port: u32, varying: u32): void {
  setU16(deviceSide.sample, PORT, port);
  setU16(gatewaySide.sample, PORT, port);
  setU16(deviceSide.varying, PORT, varying);
  setU16(gatewaySide.varying, PORT, varying);
  ruleWriter.beginRule(id, 8);
  writeIpv6Entries(ruleWriter, outerParameters(), Protocol.Udp);
  writeUdpEntries(ruleWriter);
}

/** They reset traffic class, flow label and hop limit, which nothing protects in an outer header anyway. */
export function deriveHopRules(connection: Connection): RuleSet | null {
  wipe(deviceSide.varying);
  wipe(gatewaySide.varying);
  copy(deviceSide.sample, connection.device.address);
  copy(gatewaySide.sample, connection.gateway.address);
  ruleWriter.open(messageBuffer);
  writeUdpRule(RuleId.HopIke, IKE_PORT, 0);
  writeUdpRule(RuleId.HopNatTraversal, NAT_TRAVERSAL_PORT, 0);
  writeUdpRule(RuleId.HopUdp, 0, LAST_PORT);
  ruleWriter.beginRule(RuleId.HopEsp, 8);
  writeIpv6Entries(ruleWriter, outerParameters(), Protocol.Esp);
  return RuleSet.compile(ruleWriter.written);
}
