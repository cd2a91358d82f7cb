/**
 * The cases of assembly/entry/bench/endpoint.ts: one side of a seeded conversation between a device
 * and a gateway. The gateway has accepted every frame that the measured device must reproduce.
 */
import { encodeConnection } from "../core/connection.js";
import { Endpoint } from "../core/endpoint.js";
import { encodeRadioSettings } from "../core/radio.js";
import { ThinwireError } from "../errors.js";
import type { MeasureOptions } from "../firmware/measure.js";
import { benchConnection, type Case, datagram, type Field, pattern, workload } from "./workload.js";

const DEVICE_SEED = pattern(48, 9);
/** Longer than the duty cycle makes a device wait after its longest frame. */
const PAUSE_MS = 60_000;
const LONGEST_HANDSHAKE_STEPS = 100;
const NO_FRAME = Buffer.alloc(0);

function drain(endpoint: Endpoint): Uint8Array[] {
  const frames = [];
  for (let frame = endpoint.nextFrame(); frame; frame = endpoint.nextFrame()) frames.push(frame);
  return frames;
}

class Conversation {
  readonly connection = benchConnection();
  private readonly device = new Endpoint({ role: "device", radio: this.connection.radio, seed: DEVICE_SEED });
  private readonly gateway = new Endpoint({ role: "gateway", radio: this.connection.radio, seed: pattern(48, 10) });
  private now = 0;

  /** Gives the time as a field. */
  private advanceTo(now: number): Field {
    this.now = now;
    for (const endpoint of [this.device, this.gateway]) endpoint.advance(now);
    const field = Buffer.alloc(4);
    field.writeUInt32BE(now);
    return field;
  }

  handshake(): Case {
    const { connection, device, gateway } = this;
    for (const endpoint of [device, gateway]) endpoint.addPeer(connection);
    const [steps, sent]: [Field[][], Uint8Array[]] = [[], []];
    while (!device.status(connection.linkAddress)?.child && steps.length < LONGEST_HANDSHAKE_STEPS) {
      const time = this.advanceTo(Math.max(this.now, Math.min(device.deadline, gateway.deadline)));
      const heard = gateway.nextFrame();
      if (heard) device.receive(heard);
      steps.push([time, heard ?? NO_FRAME]);
      for (const frame of drain(device)) {
        sent.push(frame);
        gateway.receive(frame);
      }
    }
    const fields = [encodeConnection(connection, "device"), steps.length, ...steps.flat(), Buffer.concat(sent)];
    return { label: "handshake", operation: "handshake", fields };
  }

  /** One datagram, which must cross in one frame and arrive unchanged. */
  cross(direction: "up" | "down", payloadBytes: number): Case {
    const [sender, receiver] = direction === "up" ? [this.device, this.gateway] : [this.gateway, this.device];
    const time = this.advanceTo(this.now + PAUSE_MS);
    const packet = datagram(direction, pattern(payloadBytes));
    sender.send(packet);
    const frame = sender.nextFrame() ?? NO_FRAME;
    if (!packet.equals(receiver.receive(frame).packet ?? NO_FRAME)) {
      throw new ThinwireError("wrong-result", `the benchmark's datagram of ${payloadBytes} bytes did not arrive`);
    }
    const operation = direction === "up" ? "protect" : "unprotect";
    const fields = direction === "up" ? [time, packet, frame] : [time, frame, packet];
    return { label: `${operation}_${payloadBytes}`, operation, fields };
  }
}

export function endpointWorkload(): MeasureOptions {
  const conversation = new Conversation();
  const cases = [conversation.handshake()];
  for (const length of [16, 200]) cases.push(conversation.cross("up", length), conversation.cross("down", length));
  return workload("endpoint", [encodeRadioSettings(conversation.connection.radio), DEVICE_SEED], cases);
}
