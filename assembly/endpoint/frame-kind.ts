/** Tells what a frame is for, as an observer without keys can. */
import { placeStatic } from "../base/arena";
import { drop, getU32, getU8, lengthOf, Slice } from "../base/slice";
import { isCompactIke } from "../ike/compact";
import { IPV6_UDP_LENGTH } from "../ipsec/outer";
import { RuleId } from "../ipsec/rule-id";
import { linkAddressLength, readLinkAddress } from "../link/address";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { UdpHeader } from "../wire/udp";
import { NON_ESP_MARKER_LENGTH } from "./outbound";
import { FrameKind, ROUTED_PORT } from "./vocabulary";

/** RuleID, DTag, then W and FCN. */
const FRAGMENT_HEADER_LENGTH = 3;

/** The message that one direction last fragmented. */
@unmanaged
class Transfer {
  tag: u32;
  kind: FrameKind;
  seen: bool;
}

const uplink = placeStatic<Transfer>();
const downlink = placeStatic<Transfer>();

function messageOf(frame: Slice): Slice {
  return drop(frame, min(linkAddressLength(readLinkAddress(frame)), lengthOf(frame)));
}

function kindOfMessage(message: Slice): FrameKind {
  if (lengthOf(message) == 0) return FrameKind.Data;
  const ruleId = getU8(message, 0);
  const rest = drop(message, 1);
  if (isCompactIke(ruleId) || ruleId == RuleId.HopIke) return FrameKind.Ike;
  if (ruleId == RuleId.HopNatTraversal && lengthOf(rest) >= NON_ESP_MARKER_LENGTH && getU32(rest, 0) == 0)
    return FrameKind.Ike;
  if (ruleId != RuleId.NoCompression || lengthOf(rest) < IPV6_UDP_LENGTH) return FrameKind.Data;
  const routed =
    Ipv6Header.of(rest).nextHeader == Protocol.Udp &&
    UdpHeader.of(drop(rest, IPV6_HEADER_LENGTH)).destinationPort == ROUTED_PORT;
  return routed ? kindOfMessage(messageOf(drop(rest, IPV6_UDP_LENGTH))) : FrameKind.Data;
}

/** Show it one device's frames in order, since only a message's first fragment reveals its kind. */
export function kindOfFrame(frame: Slice, up: bool): FrameKind {
  const message = messageOf(frame);
  const ruleId = lengthOf(message) < FRAGMENT_HEADER_LENGTH ? 0 : getU8(message, 0);
  if (ruleId != RuleId.FragmentUp && ruleId != RuleId.FragmentDown) return kindOfMessage(message);
  if ((ruleId == RuleId.FragmentUp) != up) return FrameKind.Control;
  const transfer = up ? uplink : downlink;
  if (!transfer.seen || transfer.tag != getU8(message, 1)) {
    transfer.seen = true;
    transfer.tag = getU8(message, 1);
    transfer.kind = kindOfMessage(drop(message, FRAGMENT_HEADER_LENGTH));
  }
  return transfer.kind;
}
