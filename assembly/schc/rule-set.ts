/** SCHC compression and decompression (RFC 8724 section 7) with a compiled set of rules. */
import { allocate, release, sizeOf } from "../base/arena";
import { getBits } from "../base/bit-string";
import { bytesFor, lowBits } from "../base/bits";
import { failed, failure, Result } from "../base/result";
import { lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { checkEntries, compilePlan, planSize } from "./compile";
import { match, writeMessage } from "./compress";
import { LONGEST_PACKET, restorePacket } from "./decompress";
import { EncodedRule } from "./encoding";
import { Plan } from "./plan";
import { Direction } from "./vocabulary";

const LONGEST_RULE_ID = 32;

function idsCollide(a: EncodedRule, b: EncodedRule): bool {
  const shared = min(a.idBits, b.idBits);
  return shared == 0 || a.id >> (a.idBits - shared) == b.id >> (b.idBits - shared);
}

/** The bytes that the plans of all rules take, or the reason to refuse them. */
function measure(encoded: Slice): Result {
  let size = 0;
  for (; EncodedRule.isAt(encoded); encoded = EncodedRule.after(encoded)) {
    const rule = EncodedRule.at(encoded);
    if (rule.idBits > LONGEST_RULE_ID || rule.id > lowBits(rule.idBits)) return failure(Status.BadRule);
    const status = checkEntries(rule.entries);
    if (status != Status.Ok) return failure(status);
    for (let rest = EncodedRule.after(encoded); EncodedRule.isAt(rest); rest = EncodedRule.after(rest)) {
      if (idsCollide(rule, EncodedRule.at(rest))) return failure(Status.AmbiguousRuleId);
    }
    size += planSize(rule, Direction.Up) + planSize(rule, Direction.Down);
  }
  return lengthOf(encoded) == 0 ? size : failure(Status.BadRule);
}

/** One arena block, freed with `release`. Input and output never overlap. */
@unmanaged
export class RuleSet {
  /** Why `compile` last gave null. */
  static refusal: Status = Status.Ok;

  private up: Plan | null;
  private down: Plan | null;

  /** Keeps nothing of `encoded`. */
  static compile(encoded: Slice): RuleSet | null {
    const size = measure(encoded);
    const rules: RuleSet | null = failed(size) ? null : allocate<RuleSet>(size);
    RuleSet.refusal = rules ? rules.fill(encoded) : failed(size) ? -size : Status.OutOfMemory;
    if (RuleSet.refusal == Status.Ok) return rules;
    release(rules);
    return null;
  }

  private fill(encoded: Slice): Status {
    let free = changetype<usize>(this) + sizeOf<RuleSet>();
    for (let direction = Direction.Up; direction <= Direction.Down; direction++) {
      let last: Plan | null = null;
      for (let rest = encoded; lengthOf(rest) > 0; rest = EncodedRule.after(rest)) {
        const plan = changetype<Plan>(free);
        free += planSize(EncodedRule.at(rest), direction);
        const status = compilePlan(plan, EncodedRule.at(rest), direction);
        if (status == Status.NoMatchingRule) continue;
        if (status != Status.Ok) return status;
        if (last) last.next = plan;
        else if (direction == Direction.Up) this.up = plan;
        else this.down = plan;
        last = plan;
      }
    }
    return Status.Ok;
  }

  /** The first of the plans that can be used in a direction, in the order of their rules. */
  @inline plans(direction: Direction): Plan | null {
    return direction == Direction.Up ? this.up : this.down;
  }

  /**
   * Gives the length in bits; `out` is padded to a byte with zeros. The rule that gives the shortest
   * result is taken, the first among equals, and the no-compression rule only if no other matches.
   */
  compress(packet: Slice, direction: Direction, out: Slice): Result {
    if (lengthOf(packet) > LONGEST_PACKET) return failure(Status.TooLong);
    let best: Plan | null = null;
    let shortest = u32.MAX_VALUE;
    let verbatim: Plan | null = null;
    for (let plan = this.plans(direction); plan; plan = plan!.next) {
      if (plan.headerLength == 0) {
        if (!verbatim) verbatim = plan;
        continue;
      }
      const bits = match(plan, packet);
      if (failed(bits) || u32(bits) >= shortest) continue;
      best = plan;
      shortest = bits;
    }
    if (!best) {
      if (!verbatim) return failure(Status.NoMatchingRule);
      best = verbatim;
      shortest = verbatim.idBits + (lengthOf(packet) << 3);
    }
    if (bytesFor(shortest) > lengthOf(out)) return failure(Status.TooLong);
    writeMessage(best, packet, out, shortest);
    return shortest;
  }

  /** The plan whose RuleID starts a message of `bits` bits. */
  @inline planOf(message: Slice, bits: i32, direction: Direction): Plan | null {
    let plan = this.plans(direction);
    while (plan && (i32(plan.idBits) > bits || getBits(message, 0, plan.idBits) != plan.id)) plan = plan.next;
    return plan;
  }

  /** Gives the length in bytes. `bits` may include up to seven bits of padding. */
  decompress(message: Slice, bits: i32, direction: Direction, out: Slice): Result {
    if (u32(bits) > u32(lengthOf(message) << 3)) return failure(Status.Truncated);
    const plan = this.planOf(message, bits, direction);
    return plan ? restorePacket(plan, message, bits, out) : failure(Status.UnknownRule);
  }
}
