/** One peer's part of the SAD (RFC 4301 section 4.4.2). */
import { allocate, bytesAfter, release } from "../base/arena";
import { lowBits } from "../base/bits";
import { WITH_ROHC } from "../base/build";
import { copy, lengthOf, Slice } from "../base/slice";
import { Instant, NEVER } from "../base/time";
import { randomU32 } from "../crypto/random";
import { RuleSet } from "../schc/rule-set";
import { SecurityAssociation } from "./association";
import { Parameters, PARAMETERS_LENGTH } from "./parameters";
import { RohcChannels } from "./rohc";
import { Mode } from "./vocabulary";

/** The old pair, the new pair, and one that a rekey from the other end may add. */
export const MOST_CHILDREN = 3;
const FIRST_UNRESERVED_SPI: u32 = 256;

/** A pair of SAs, with what was agreed for it and the rules derived from that. */
@unmanaged
export class Child {
  deviceSelectors: Slice;
  gatewaySelectors: Slice;
  rekeyAt: Instant;
  expiresAt: Instant;
  /** The outbound sequence number at which a rekey is due. */
  rekeySequence: u64;
  next: Child | null;
  inbound: SecurityAssociation;
  outbound: SecurityAssociation;
  /** The plaintext-phase rules, and the one for whatever else the selectors admit. */
  rules: RuleSet | null;
  fallback: RuleSet | null;
  /** If agreed, ROHC takes the place of `rules`. */
  rohc: RohcChannels | null;
  transport: bool;

  /** A pair that has no keys yet. */
  static create(
    deviceSelectors: Slice,
    gatewaySelectors: Slice,
    parameters: Parameters,
    transport: bool,
  ): Child | null {
    const deviceLength = lengthOf(deviceSelectors);
    const gatewayLength = lengthOf(gatewaySelectors);
    const child = allocate<Child>(deviceLength + gatewayLength + PARAMETERS_LENGTH);
    if (!child) return null;
    child.deviceSelectors = copy(bytesAfter(child, 0, deviceLength), deviceSelectors);
    child.gatewaySelectors = copy(bytesAfter(child, deviceLength, gatewayLength), gatewaySelectors);
    copy(child.parameters.bytes, parameters.bytes);
    child.transport = transport;
    child.rekeyAt = child.expiresAt = NEVER;
    return child;
  }

  destroy(): void {
    if (changetype<usize>(this.inbound)) this.inbound.destroy();
    if (changetype<usize>(this.outbound)) this.outbound.destroy();
    if (WITH_ROHC && this.rohc) this.rohc!.destroy();
    release(this.rules);
    release(this.fallback);
    release(this);
  }

  @inline get parameters(): Parameters {
    const offset = lengthOf(this.deviceSelectors) + lengthOf(this.gatewaySelectors);
    return Parameters.of(bytesAfter(this, offset, PARAMETERS_LENGTH));
  }

  @inline get compressed(): bool {
    return this.parameters.mode != Mode.Off;
  }
}

@unmanaged
export class Sad {
  /** Newest first. */
  first: Child | null;
  /** The pair that sends. */
  active: Child | null;
  /** A pair that the peer asked for and may not have yet. It takes over once the peer shows that it does. */
  standby: Child | null;
  count: i32;

  add(child: Child): void {
    child.next = this.first;
    this.first = child;
    this.count++;
  }

  activate(child: Child): void {
    this.active = child;
    if (this.standby == child) this.standby = null;
  }

  remove(child: Child): void {
    if (this.first == child) this.first = child.next;
    for (let other = this.first; other; other = other!.next) {
      if (other.next == child) other.next = child.next;
    }
    if (this.standby == child) this.standby = null;
    if (this.active == child) {
      this.active = this.standby;
      this.standby = null;
    }
    this.count--;
    child.destroy();
  }

  findInbound(spi: u32, mask: u32 = u32.MAX_VALUE): Child | null {
    let child = this.first;
    while (child && ((child.inbound.spi ^ spi) & mask) != 0) child = child.next;
    return child;
  }

  findOutbound(spi: u32): Child | null {
    let child = this.first;
    while (child && child.outbound.spi != spi) child = child.next;
    return child;
  }

  /** A fresh inbound SPI. Its low two bits, the fewest sent by default, differ from every live one's. */
  chooseSpi(): u32 {
    let spi = randomU32() | FIRST_UNRESERVED_SPI;
    for (let tries = 0; tries < MOST_CHILDREN && this.findInbound(spi, lowBits(2)); tries++) {
      spi = (spi & ~lowBits(2)) | ((spi + 1) & lowBits(2));
    }
    return spi;
  }
}
