/**
 * The one transmitter that the gateway's own frames and its servers' share. Each of them keeps the
 * duty cycle for itself, so the sum must be kept here.
 */
import type { RadioSettings } from "../config/connection.js";
import { Airtime } from "../core/airtime.js";
import type { Device } from "./roster.js";
import type { RadioSide, ReturnPath } from "./sides.js";

const MAX_WAITING = 256;
const MAX_WAITING_PER_DEVICE = 32;

export interface Downlink {
  readonly device: Device;
  readonly frame: Uint8Array;
  readonly path: ReturnPath | undefined;
}

export class Transmitter {
  /** When the next frame may start; `Infinity` until the radio side has finished with the last. */
  freeAt = 0;
  readonly waiting: Downlink[] = [];
  private readonly airtime: Airtime;

  constructor(
    settings: RadioSettings,
    private readonly radio: RadioSide,
    private readonly onFree: () => void,
  ) {
    this.airtime = new Airtime(settings);
  }

  /** Gives the reason if the frame cannot wait its turn. */
  enqueue(downlink: Downlink): string | undefined {
    if (downlink.frame.length > this.airtime.largestFrame) return "too-long";
    const own = this.waiting.filter(({ device }) => device === downlink.device).length;
    if (this.waiting.length === MAX_WAITING || own === MAX_WAITING_PER_DEVICE) return "queue-full";
    this.waiting.push(downlink);
    return undefined;
  }

  transmit({ device, frame, path }: Downlink, nowMs: number): void {
    device.framesDown++;
    const freeAt = (this.freeAt = this.airtime.transmit(nowMs, frame.length));
    const sending = this.radio.transmit(frame, path);
    if (!sending) return;
    this.freeAt = Infinity;
    void sending.then(() => {
      this.freeAt = freeAt;
      this.onFree();
    });
  }
}
