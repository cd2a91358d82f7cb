/**
 * Decides what to tell the decompressor to expect of the IP-ID and the timestamp. The RFC leaves this
 * open; a poor choice costs bytes and never correctness.
 */
import { sdvlBits } from "../../encoding";
import { IpFields, IpFlag } from "../fields";

const BEHAVIOUR_FLAGS = IpFlag.Random | IpFlag.NetworkByteOrder | IpFlag.Static;
const BEHAVIOURS = 4;
/** The flags of a sequential, a byte-swapped, a random and a constant IP-ID, an octet each. */
const BEHAVIOUR_TABLE =
  IpFlag.NetworkByteOrder |
  (0 << 8) |
  ((IpFlag.NetworkByteOrder | IpFlag.Random) << 16) |
  ((IpFlag.NetworkByteOrder | IpFlag.Static) << 24);

/** Rough costs in octets: of a switch by Extension 3, and of one by IR-DYN, which SID takes. */
const EXTENSION_COST = 4;
const REFRESH_COST = 12;
const IMPOSSIBLE = 100;

@inline
function behaviourFlags(behaviour: i32): i32 {
  return (BEHAVIOUR_TABLE >> (8 * behaviour)) & 0xff;
}

/** About how many octets an IP-ID costs under a behaviour, counting the packets that repeat it. */
function costOf(flags: i32, last: u16, next: u16, snStep: u32): i32 {
  if (flags & IpFlag.Random) return 2;
  if (flags & IpFlag.Static) return next == last ? 0 : IMPOSSIBLE;
  const step = flags & IpFlag.NetworkByteOrder ? next - last : bswap<u16>(next) - bswap<u16>(last);
  const drift = u16(step - u16(snStep));
  return drift == 0 ? 0 : drift < 16 ? 1 : drift < 256 ? 3 : 5;
}

/** The behaviour to start with. An IP-ID of zero is nearly always a constant one. */
export function firstIdBehaviour(identification: u16, mayBeStatic: bool): i32 {
  return IpFlag.NetworkByteOrder | (identification == 0 && mayBeStatic ? IpFlag.Static : 0);
}

/** Moves to another behaviour once that one would have saved what the move costs. */
@unmanaged
export class IdPattern {
  /** For each behaviour, an octet with what it would have saved lately. */
  private savings: u32;

  /** The behaviour's flags for the packet after `ip`. With `eager`, any saving is enough. */
  choose(ip: IpFields, next: u16, snStep: u32, mayBeStatic: bool, eager: bool): i32 {
    const current = ip.flags & BEHAVIOUR_FLAGS;
    const cost = costOf(current, ip.identification, next, snStep);
    let best = i32(current);
    let bestGain = 0;
    let savings: u32 = 0;
    for (let behaviour = 0; behaviour < BEHAVIOURS && cost > 0; behaviour++) {
      const flags = behaviourFlags(behaviour);
      if (flags & IpFlag.Static && !mayBeStatic) continue;
      const earlier = i32((this.savings >> (8 * behaviour)) & 0xff);
      const saving = max(earlier + cost - costOf(flags, ip.identification, next, snStep), 0);
      const gain = saving - (eager ? 0 : (flags ^ current) & IpFlag.Static ? REFRESH_COST : EXTENSION_COST);
      savings |= saving << (8 * behaviour);
      if (gain <= bestGain) continue;
      best = flags;
      bestGain = gain;
    }
    this.savings = bestGain > 0 ? 0 : savings;
    return best;
  }
}

/** A step becomes the stride when it comes this often in a row. Video repeats a timestamp within each frame. */
const STEADY_RUN = 3;
const CONSTANT_RUN = 16;
/** A common divisor below this is more likely chance than a frame's duration. */
const SMALLEST_DIVISOR: u32 = 64;

function greatestCommonDivisor(a: u32, b: u32): u32 {
  while (b != 0) {
    const remainder = a % b;
    a = b;
    b = remainder;
  }
  return a;
}

@unmanaged
export class StridePattern {
  private lastStep: u32;
  private run: i32;

  /** The TS_STRIDE for a packet that is `step` and `snStep` past the last. With `eager`, there is none yet. */
  choose(stride: u32, step: u32, snStep: u32, eager: bool): u32 {
    if (!eager && step == stride * snStep) {
      this.run = 0;
      return stride;
    }
    const size = u32(abs(i32(step)));
    const couldBeStride = snStep == 1 && step >> sdvlBits(4) == 0;
    this.run = couldBeStride && step == this.lastStep ? this.run + 1 : 1;
    this.lastStep = step;
    if (eager || stride == 0) return couldBeStride ? step : 1;
    if (this.run >= (step == 0 ? CONSTANT_RUN : STEADY_RUN)) return step;
    const divisor = greatestCommonDivisor(stride, size);
    return divisor >= SMALLEST_DIVISOR ? divisor : stride;
  }
}
