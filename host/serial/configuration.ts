/** What a board is given to store: its role, radio settings, flow and connection. */
import { Region } from "../../assembly/link/region-names.js";
import { BoardRole, FLOW_LENGTH } from "../../assembly/link/serial-messages.js";
import type { Connection, End, RadioSettings } from "../config/connection.js";
import { encodeConnection } from "../core/connection.js";
import { encodeRadioSettings } from "../core/radio.js";

export interface FlowEnd {
  readonly address: Uint8Array;
  readonly port: number;
}

/** The addresses and ports of the datagrams that an application or the console sends. */
export interface Flow {
  readonly device: FlowEnd;
  readonly gateway: FlowEnd;
}

export const RADIO_SETTINGS_LENGTH = 10;
const ADDRESS_LENGTH = 16;
const PORTS_OFFSET = 2 * ADDRESS_LENGTH;
const UDP = 17;
/** CoAP's, for a selector that leaves the choice open. */
const USUAL_PORT = 5683;

/** The end's own address and the usual port if its first selector for UDP covers them, else the lowest it does. */
function flowEnd(end: End): FlowEnd {
  const selector = end.selectors.find(({ protocol }) => protocol === UDP || protocol === 0);
  if (!selector || selector.ports === "opaque") return { address: end.address, port: USUAL_PORT };
  const { addresses, ports } = selector;
  const isCovered =
    Buffer.compare(addresses.first, end.address) <= 0 && Buffer.compare(end.address, addresses.last) <= 0;
  const lowest = Uint8Array.from(addresses.first);
  // The first address of a subnet is its routers' anycast address.
  if (Buffer.compare(lowest, addresses.last) < 0) lowest[ADDRESS_LENGTH - 1] ||= 1;
  return {
    address: isCovered ? end.address : lowest,
    port: ports.first <= USUAL_PORT && USUAL_PORT <= ports.last ? USUAL_PORT : Math.max(ports.first, 1),
  };
}

function encodeFlow(connection: Connection): Uint8Array {
  const flow = Buffer.alloc(FLOW_LENGTH);
  [connection.device, connection.gateway].map(flowEnd).forEach(({ address, port }, index) => {
    flow.set(address, index * ADDRESS_LENGTH);
    flow.writeUInt16BE(port, PORTS_OFFSET + 2 * index);
  });
  return flow;
}

export function decodeFlow(flow: Buffer): Flow {
  const end = (index: number): FlowEnd => ({
    address: new Uint8Array(flow.subarray(index * ADDRESS_LENGTH, (index + 1) * ADDRESS_LENGTH)),
    port: flow.readUInt16BE(PORTS_OFFSET + 2 * index),
  });
  return { device: end(0), gateway: end(1) };
}

/** The inverse of `encodeRadioSettings`, for settings that a board has accepted. */
export function decodeRadioSettings(encoded: Buffer): RadioSettings {
  const region = encoded.readUInt8(4);
  return {
    region: region === Region.EU868 ? "EU868" : region === Region.US915 ? "US915" : "none",
    frequencyHz: encoded.readUInt32BE(0),
    spreadingFactor: encoded.readUInt8(5),
    bandwidthKhz: (125 << encoded.readUInt8(6)) as RadioSettings["bandwidthKhz"],
    codingRate: encoded.readUInt8(7) as RadioSettings["codingRate"],
    powerDbm: encoded.readInt8(8),
    syncWord: encoded.readUInt8(9),
  };
}

export function modemConfiguration(radio: RadioSettings): Uint8Array {
  return Buffer.concat([Uint8Array.of(BoardRole.Modem), encodeRadioSettings(radio)]);
}

export function deviceConfiguration(connection: Connection): Uint8Array {
  return Buffer.concat([
    Uint8Array.of(BoardRole.Device),
    encodeRadioSettings(connection.radio),
    encodeFlow(connection),
    encodeConnection(connection, "device"),
  ]);
}
