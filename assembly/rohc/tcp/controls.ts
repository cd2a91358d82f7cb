/**
 * Chooses the control fields (RFC 6846 section 6.1) by watching a flow. Changing one takes a long
 * header, so each waits for a pattern to repeat.
 */
import { draft, Flow, IpIdBehavior } from "./flow";
import { innermostHeader, IpHeader } from "./ip";
import { Protocol } from "../../wire/protocol";
import { ecnBitsOf, inCountingOrder } from "./values";

/** The longest step of an IP-ID that the four bits of most sequential formats can follow. */
const LONGEST_IP_ID_STEP: u32 = 13;
const PACKETS_TO_CHANGE_IP_ID_BEHAVIOR = 2;
const PACKETS_TO_ADOPT_ACK_STRIDE = 4;
const QUIET_PACKETS_TO_STOP_ECN = 8;

@unmanaged
export class Controls {
  private lastAckStep: u32;
  private steadyAckSteps: i32;
  private strayIpIds: i32;
  private quietEcnPackets: i32;

  /** For a flow's first packet. One stray IP-ID will be enough to correct the guess. */
  guess(): void {
    for (let i = 0; i < i32(draft.layerCount); i++) {
      const layer = draft.layer(i);
      if (layer.protocol != Protocol.Ipv4) continue;
      if (IpHeader.of(draft.bytesOf(layer)).identification == 0) layer.ipIdBehavior = u8(IpIdBehavior.Zero);
      else if (layer == draft.innermost) layer.ipIdBehavior = u8(IpIdBehavior.Sequential);
    }
    draft.ecnUsed = false;
    draft.ackStride = 0;
    this.strayIpIds = PACKETS_TO_CHANGE_IP_ID_BEHAVIOR - 1;
    this.quietEcnPackets = QUIET_PACKETS_TO_STOP_ECN;
  }

  follow(earlier: Flow): void {
    for (let i = 0; i < i32(draft.layerCount); i++) {
      const layer = draft.layer(i);
      if (layer.protocol != Protocol.Ipv4) continue;
      const ipId = IpHeader.of(draft.bytesOf(layer)).identification;
      const behavior = earlier.layer(i).ipIdBehavior;
      if (layer == draft.innermost) {
        layer.ipIdBehavior = u8(this.nextIpIdBehavior(behavior, innermostHeader(earlier).identification, ipId));
      } else if (behavior == IpIdBehavior.Zero && ipId == 0) {
        layer.ipIdBehavior = behavior;
      }
    }
    draft.ackStride = u16(this.nextAckStride(earlier));
    if (ecnBitsOf(earlier) != ecnBitsOf(draft)) this.quietEcnPackets = 0;
    else if (this.quietEcnPackets < QUIET_PACKETS_TO_STOP_ECN) this.quietEcnPackets++;
    draft.ecnUsed = this.quietEcnPackets < QUIET_PACKETS_TO_STOP_ECN;
  }

  private nextIpIdBehavior(behavior: IpIdBehavior, before: u32, now: u32): IpIdBehavior {
    if (behavior == IpIdBehavior.Zero && now != 0) {
      this.strayIpIds = PACKETS_TO_CHANGE_IP_ID_BEHAVIOR - 1;
      return IpIdBehavior.Sequential;
    }
    let seen = IpIdBehavior.Random;
    if ((before | now) == 0) seen = IpIdBehavior.Zero;
    else if (counts(before, now, IpIdBehavior.Sequential)) seen = IpIdBehavior.Sequential;
    else if (counts(before, now, IpIdBehavior.SequentialSwapped)) seen = IpIdBehavior.SequentialSwapped;
    if (seen != behavior && ++this.strayIpIds < PACKETS_TO_CHANGE_IP_ID_BEHAVIOR) return behavior;
    this.strayIpIds = 0;
    return seen;
  }

  /** A stride pays only where nothing but the acknowledgment number moves. */
  private nextAckStride(earlier: Flow): u32 {
    const before = earlier.tcp;
    const now = draft.tcp;
    const stride = u32(earlier.ackStride);
    const step = now.acknowledgmentNumber - before.acknowledgmentNumber;
    if (step == 0) return stride;
    const movesAlone = now.sequenceNumber == before.sequenceNumber && now.window == before.window;
    this.steadyAckSteps =
      movesAlone && step == this.lastAckStep ? min(this.steadyAckSteps + 1, PACKETS_TO_ADOPT_ACK_STRIDE) : 1;
    this.lastAckStep = step;
    // Acknowledging every second segment instead of each is no reason to change.
    const adopt = this.steadyAckSteps == PACKETS_TO_ADOPT_ACK_STRIDE && step <= u16.MAX_VALUE && step != 2 * stride;
    return adopt ? step : stride;
  }
}

function counts(before: u32, now: u32, behavior: IpIdBehavior): bool {
  return u32(u16(inCountingOrder(now, behavior) - inCountingOrder(before, behavior) - 1)) < LONGEST_IP_ID_STEP;
}
