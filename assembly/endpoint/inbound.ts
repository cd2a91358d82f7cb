/** From messages off the link to packets. Each function gives the length of the packet in `packetBuffer`, or 0. */
import { placeStatic } from "../base/arena";
import { WITH_ROHC, WITH_STOCK_PEERS, WITH_TRACING } from "../base/build";
import { failed, failure, Result } from "../base/result";
import { copy, drop, getU32, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { isCompactIke } from "../ike/compact";
import { IKE_PORT, NAT_TRAVERSAL_PORT } from "../ike/constants";
import { receiveCompact, receiveStandard } from "../ike/receive";
import { hearFromPeer } from "../ike/schedule";
import { tracing } from "../ike/trace";
import { Keying } from "../ike/vocabulary";
import { packetBuffer, plainBuffer } from "../ipsec/buffers";
import { isCompressedEsp, unprotectCompressed } from "../ipsec/compressed-esp";
import { decapsulate, ESP_HEADER_LENGTH } from "../ipsec/esp";
import { Flow } from "../ipsec/flow";
import { ports } from "../ipsec/outer";
import { RuleId } from "../ipsec/rule-id";
import { Child } from "../ipsec/sad";
import { selects } from "../ipsec/selector";
import { Verdict } from "../ipsec/vocabulary";
import { linkAddressLength, readLinkAddress } from "../link/address";
import { Direction } from "../schc/vocabulary";
import { Protocol } from "../wire/protocol";
import { UDP_HEADER_LENGTH } from "../wire/udp";
import { receiveAcknowledgement, receiveFragment } from "./fragments";
import { NON_ESP_MARKER_LENGTH } from "./outbound";
import { Peer } from "./peer";
import { isBetweenEnds, judge, verdictFor } from "./policy";
import { noteFailure, noteSuccess } from "./recovery";
import { scheduleFeedback, tellRohcTheTime } from "./rohc";
import { traceEsp } from "./tracing";
import { ROUTED_PORT } from "./vocabulary";

const flow = placeStatic<Flow>();

/** A message that is not empty. It may be a fragment or an acknowledgement. */
export function receiveMessage(peer: Peer, message: Slice): Result {
  const ruleId = getU8(message, 0);
  if (ruleId < u32(RuleId.FragmentUp) || ruleId > u32(RuleId.FragmentNoAck)) return receiveWhole(peer, message, true);
  if (ruleId == peer.link.fragmentsOut.id) return failure(receiveAcknowledgement(peer, message));
  const status = receiveFragment(peer, message);
  if (status != Status.Ok || lengthOf(peer.receiver!.packet) == 0) return failure(status);
  const result = receiveWhole(peer, take(peer.receiver!.packet, peer.receiver!.packetBits >> 3), true);
  peer.receiver!.releasePacket();
  return result;
}

function receiveWhole(peer: Peer, message: Slice, mayBeWrapped: bool): Result {
  if (lengthOf(message) == 0) return failure(Status.Truncated);
  const ruleId = getU8(message, 0);
  if (isCompressedEsp(ruleId)) return receiveCompressedEsp(peer, message);
  if (isCompactIke(ruleId) && negotiates(peer)) return afterIke(peer, receiveCompact(peer.session, message));
  if (ruleId == RuleId.NoCompression) return receivePacket(peer, drop(message, 1), mayBeWrapped);
  if (!WITH_STOCK_PEERS || !peer.hopRules) return failure(Status.UnknownRule);
  const length = peer.hopRules!.decompress(message, lengthOf(message) << 3, peer.inbound, packetBuffer);
  return failed(length) ? length : receivePacket(peer, take(packetBuffer, length), false);
}

@inline
function negotiates(peer: Peer): bool {
  return peer.connection.keying == Keying.SharedSecret;
}

function afterIke(peer: Peer, status: Status): Result {
  peer.session.deadline = peer.session.now;
  if (status == Status.UnknownSpi) noteFailure(peer);
  return failure(status);
}

/** The sent bits of the SPI usually fit one SA. Where they fit several, the ICV decides. */
function receiveCompressedEsp(peer: Peer, message: Slice): Result {
  let refusal = failure(Status.UnknownSpi);
  for (let child = peer.session.sad.first; child; child = child!.next) {
    if (WITH_ROHC) tellRohcTheTime(peer.session, child);
    const length = unprotectCompressed(child, message, peer.inbound, packetBuffer);
    if (isAuthentic(length)) return admit(peer, child, length);
    if (length != failure(Status.UnknownSpi) && refusal != failure(Status.Replayed)) refusal = length;
  }
  if (refusal == failure(Status.UnknownSpi) || refusal == failure(Status.IntegrityCheckFailed)) noteFailure(peer);
  return refusal;
}

/** What ROHC cannot rebuild has passed ESP all the same. */
@inline
function isAuthentic(length: Result): bool {
  return !failed(length) || (WITH_ROHC && length == failure(Status.RohcFailed));
}

/** An authentic packet must still be one that its SA may carry (RFC 4301 section 5.2). */
function admit(peer: Peer, child: Child, length: Result): Result {
  const session = peer.session;
  hearFromPeer(session);
  noteSuccess(peer);
  if (child == session.sad.standby) {
    session.sad.activate(child);
    session.deadline = session.now;
  }
  if (WITH_ROHC) scheduleFeedback(session, child);
  if (length <= 0) return length;
  const packet = take(packetBuffer, length);
  if (!flow.parse(packet, peer.inbound)) return failure(Status.Malformed);
  if (!selects(child.deviceSelectors, child.gatewaySelectors, flow)) return failure(Status.OutsideSelectors);
  if (verdictFor(peer, flow) == Verdict.Discard) return failure(Status.DiscardedByPolicy);
  if (WITH_TRACING && tracing(session)) traceEsp(session, child, false, packet, flow);
  return length;
}

/** A whole IPv6 packet: IPsec that is addressed to us, or else traffic in the clear. */
function receivePacket(peer: Peer, packet: Slice, mayBeWrapped: bool): Result {
  if (lengthOf(packet) > lengthOf(packetBuffer)) return failure(Status.TooLong);
  if (!flow.parse(packet, peer.inbound)) return failure(Status.Malformed);
  if (peer.connection.keying != Keying.None && !flow.fragment && isBetweenEnds(peer, flow)) {
    const payload = drop(packet, flow.upperLayerOffset);
    if (flow.protocol == Protocol.Esp) return receiveStandardEsp(peer, packet, payload);
    if (WITH_STOCK_PEERS && flow.protocol == Protocol.Udp && lengthOf(payload) >= UDP_HEADER_LENGTH) {
      const data = drop(payload, UDP_HEADER_LENGTH);
      const local = peer.inbound == Direction.Up ? flow.gatewayPort : flow.devicePort;
      const remote = peer.inbound == Direction.Up ? flow.devicePort : flow.gatewayPort;
      if (local == ROUTED_PORT && peer.wrapped && mayBeWrapped) return receiveWrapped(peer, data);
      if ((local == IKE_PORT || local == NAT_TRAVERSAL_PORT) && negotiates(peer))
        return receiveUdp(peer, packet, data, local, remote);
    }
  }
  const verdict = verdictFor(peer, flow);
  if (verdict == Verdict.Bypass) {
    if (peer.connection.keying == Keying.None) hearFromPeer(peer.session);
    return lengthOf(copy(packetBuffer, packet));
  }
  if (verdict == Verdict.Discard) return failure(Status.DiscardedByPolicy);
  return failure(
    verdict == Verdict.None || judge(peer, flow) == Status.NoPolicy ? Status.NoPolicy : Status.UnprotectedPacket,
  );
}

function receiveWrapped(peer: Peer, frame: Slice): Result {
  const address = peer.connection.linkAddress;
  if (readLinkAddress(frame) != address) return failure(Status.UnknownLinkAddress);
  return receiveWhole(peer, drop(frame, linkAddressLength(address)), false);
}

/** Port 4500 carries ESP, IKE behind a marker, and keepalives (RFC 3948 section 2). */
function receiveUdp(peer: Peer, packet: Slice, data: Slice, local: i32, remote: i32): Result {
  let message = data;
  if (local == NAT_TRAVERSAL_PORT) {
    if (lengthOf(data) < NON_ESP_MARKER_LENGTH) return lengthOf(data) == 1 ? 0 : failure(Status.Truncated);
    if (getU32(data, 0) != 0) return receiveStandardEsp(peer, packet, data);
    message = drop(data, NON_ESP_MARKER_LENGTH);
  }
  return afterIke(peer, receiveStandard(peer.session, message, ports(local, remote)));
}

function receiveStandardEsp(peer: Peer, packet: Slice, esp: Slice): Result {
  if (lengthOf(esp) < ESP_HEADER_LENGTH) return failure(Status.Truncated);
  const child = peer.session.sad.findInbound(getU32(esp, 0));
  // A compressed SA's ciphertext, dressed up as standard ESP, would pass the ICV and then be misread.
  if (!child || child.compressed) {
    noteFailure(peer);
    return failure(Status.UnknownSpi);
  }
  if (WITH_ROHC) tellRohcTheTime(peer.session, child);
  const length = decapsulate(child.inbound, child.transport, packet, flow, esp, plainBuffer, child.rohc);
  if (!failed(length)) copy(packetBuffer, take(plainBuffer, length));
  return isAuthentic(length) ? admit(peer, child, length) : length;
}
