/** What the gateway tells its operator, and the senders of packets that it cannot pass on. */
import type { EndpointEvent } from "../core/endpoint.js";
import { destinationOf } from "../ipv6-packets.js";
import { covers } from "./admission.js";
import { RateLimit } from "./clock.js";
import { ICMP_ERRORS, type IcmpError, icmpErrorPacket } from "./network/icmp.js";
import type { Log, Route } from "./sides.js";

/** RFC 4443 section 2.4 (f) suggests these for a small router. */
const ERRORS = { intervalMs: 100, burst: 10 };
/** The packets that are remembered in case their wait ends in an error, and how much of each. */
const REMEMBERED = { packets: 256, bytes: 128 };
const WARNINGS = { intervalMs: 1000, burst: 60 };

/** A full queue is congestion, which gets no error (RFC 4443 section 3.1). */
const ERROR_FOR: Readonly<Record<string, IcmpError>> = {
  "no-policy": ICMP_ERRORS.prohibited,
  "discarded-by-policy": ICMP_ERRORS.prohibited,
  "outside-selectors": ICMP_ERRORS.prohibited,
  "no-security-association": ICMP_ERRORS.addressUnreachable,
  "sequence-exhausted": ICMP_ERRORS.addressUnreachable,
  "too-long": ICMP_ERRORS.packetTooBig,
};

const LEVELS: Partial<Record<EndpointEvent["kind"], keyof Log>> = {
  "ike-established": "info",
  "ike-closed": "info",
  "negotiation-failed": "warn",
};

function count(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

export class Reports {
  readonly totals = { framesUp: 0, framesDown: 0, packetsUp: 0, packetsDown: 0 };
  /** Those that the endpoint does not count itself. */
  readonly drops = new Map<string, number>();
  readonly events = new Map<string, number>();
  private readonly errors = new RateLimit(ERRORS.intervalMs, ERRORS.burst);
  private readonly warnings = new RateLimit(WARNINGS.intervalMs, WARNINGS.burst);
  private readonly waiting: Uint8Array[] = [];

  constructor(private readonly log: Log) {}

  readonly drop = (reason: string): void => count(this.drops, reason);

  event({ kind, reason }: EndpointEvent, device: string | undefined, nowMs: number): void {
    count(this.events, kind);
    const level = LEVELS[kind] ?? "debug";
    // Anyone with a radio can make a negotiation fail.
    if (level !== "warn" || this.warnings.allows(nowMs)) this.log[level]({ device, reason }, kind);
  }

  /** For a packet that could not leave at once. */
  remember(packet: Uint8Array): void {
    if (this.waiting.push(Buffer.from(packet.subarray(0, REMEMBERED.bytes))) > REMEMBERED.packets) this.waiting.shift();
  }

  /** The ICMPv6 error for a packet that waited for an SA in vain, as a router's does for a neighbour. */
  errorForDrop(
    { reason }: EndpointEvent,
    device: string | undefined,
    routes: readonly Route[],
    nowMs: number,
  ): Uint8Array | undefined {
    const route = reason === "no-security-association" && routes.find(({ name }) => name === device);
    const index = route ? this.waiting.findLastIndex((packet) => covers(route.ranges, destinationOf(packet))) : -1;
    return index < 0 ? undefined : this.errorFor(this.waiting.splice(index, 1)[0]!, reason!, routes, nowMs);
  }

  /** The ICMPv6 error for a packet that was refused, if one is due. */
  errorFor(packet: Uint8Array, reason: string, routes: readonly Route[], nowMs: number): Uint8Array | undefined {
    const error = ERROR_FOR[reason];
    if (!error || !this.errors.allows(nowMs)) return undefined;
    const destination = destinationOf(packet);
    const route = routes.find(({ ranges }) => covers(ranges, destination));
    // A gateway that has no address of its own answers in the device's name.
    const router = (route ?? routes[0])?.localAddress ?? destination;
    return icmpErrorPacket(route ? error : ICMP_ERRORS.addressUnreachable, packet, router);
  }
}
