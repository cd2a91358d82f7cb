import { Status } from "../base/status";
import { Instant } from "../base/time";
import { airtimeMilliseconds } from "./airtime";
import { RadioSettings } from "./radio-settings";
import { dutyCyclePermille, largestFrame, UNLIMITED_PERMILLE } from "./region";
import { Region } from "./region-names";

const HOUR = 3_600_000;
/** The part of an hour's allowance that may go out in one burst. */
const BURST_DIVISOR = 6;

/**
 * Says when a transmitter may next be keyed. It is a token bucket whose size and refill add up to
 * the hourly allowance, so no hour exceeds the limit, a handshake need not pause, and the longest
 * wait stays short enough for a peer's timers.
 */
@unmanaged
export class DutyCycle {
  radio: RadioSettings;
  /** The earliest start of the next frame, whatever its length. */
  freeAt: Instant;
  /** The airtime of the longest frame. */
  longestAirtime: i32;
  /** When the bucket will be full again. */
  private fullAt: Instant;
  /** Milliseconds that it takes to earn one of airtime. */
  private stretch: i32;
  /** How long before it is full the bucket already holds the longest frame. */
  private slack: i32;

  open(radio: RadioSettings): Status {
    const permille = dutyCyclePermille(radio);
    const allowance = permille * (HOUR / 1000);
    const longest = airtimeMilliseconds(radio, largestFrame(radio));
    const bucket = max(allowance / BURST_DIVISOR, longest);
    if (bucket >= allowance) return Status.OutsideRegionLimits;
    const refill = allowance - bucket;
    this.radio = radio;
    this.freeAt = this.fullAt = 0;
    this.longestAirtime = longest;
    this.stretch = permille == UNLIMITED_PERMILLE ? 0 : (HOUR + refill - 1) / refill;
    this.slack = (bucket - longest) * this.stretch;
    return Status.Ok;
  }

  /** The longest that an empty bucket can hold a frame back. */
  get longestWait(): i32 {
    return this.longestAirtime * this.stretch;
  }

  /** Accounts for a frame that starts now, and returns when it ends. */
  transmit(now: Instant, frameLength: i32): Instant {
    if (this.radio.region == Region.None) return now;
    const airtime = airtimeMilliseconds(this.radio, frameLength);
    this.fullAt = max(this.fullAt, now) + airtime * this.stretch;
    this.freeAt = max(now + airtime, this.fullAt - this.slack);
    return now + airtime;
  }
}
