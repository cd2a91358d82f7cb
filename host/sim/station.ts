import type { Connection, Role } from "../config/connection.js";
import { Endpoint, type EndpointEvent, type EndpointOptions } from "../core/endpoint.js";

/** What a station is handed: a frame off the air, or a packet to send. */
export type Input = { readonly frame: Uint8Array } | { readonly packet: Uint8Array };

/** Everything that a station did at one instant. */
export interface Step {
  /** Why the input was refused. */
  readonly refused?: string;
  readonly frames: readonly Uint8Array[];
  readonly packets: readonly Uint8Array[];
  readonly events: readonly EndpointEvent[];
  readonly deadline: number;
  readonly listening: boolean;
}

/** One end of the simulated link, on the simulator's clock. */
export interface Station {
  step(nowMs: number, input?: Input): Step | Promise<Step>;
  close(): Promise<void>;
}

const LAST_SEQUENCE_NUMBER = 0xffffffff;

function drain<T>(next: () => T | undefined): T[] {
  const items: T[] = [];
  for (let item = next(); item !== undefined; item = next()) items.push(item);
  return items;
}

/** The core, running in this process. */
export class LocalStation implements Station {
  readonly endpoint: Endpoint;

  constructor(role: Role, connection: Connection, options: Pick<EndpointOptions, "seed" | "trace">) {
    this.endpoint = new Endpoint({ role, radio: connection.radio, ...options });
    this.endpoint.addPeer(connection);
    if (connection.keying.method === "manual") {
      this.endpoint.reserveSequenceNumbers(connection.linkAddress, { first: 1, limit: LAST_SEQUENCE_NUMBER });
    }
  }

  step(nowMs: number, input?: Input): Step {
    const { endpoint } = this;
    endpoint.advance(nowMs);
    const { packet, refused } = !input
      ? {}
      : "frame" in input
        ? endpoint.receive(input.frame)
        : { packet: undefined, refused: endpoint.send(input.packet) };
    const frames = drain(() => endpoint.nextFrame());
    const events = drain(() => endpoint.nextEvent());
    return {
      refused,
      frames,
      packets: packet ? [packet] : [],
      events,
      deadline: endpoint.deadline,
      listening: endpoint.listening,
    };
  }

  async close(): Promise<void> {}
}
