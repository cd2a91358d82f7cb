/** What a board is given to store: its role, radio settings, flow and connection. */
import { Region } from "../../assembly/link/region-names.js";
import { BoardRole, FLOW_LENGTH } from "../../assembly/link/serial-messages.js";
import type { Connection, RadioSettings } from "../config/connection.js";
import { type Socket, usualSocket } from "../config/socket.js";
import { encodeConnection } from "../core/connection.js";
import { encodeRadioSettings } from "../core/radio.js";

/** The addresses and ports of the datagrams that an application or the console sends. */
export interface Flow {
  readonly device: Socket;
  readonly gateway: Socket;
}

export const RADIO_SETTINGS_LENGTH = 10;
const ADDRESS_LENGTH = 16;
const PORTS_OFFSET = 2 * ADDRESS_LENGTH;

function encodeFlow(connection: Connection): Uint8Array {
  const flow = Buffer.alloc(FLOW_LENGTH);
  [connection.device, connection.gateway].map(usualSocket).forEach(({ address, port }, index) => {
    flow.set(address, index * ADDRESS_LENGTH);
    flow.writeUInt16BE(port, PORTS_OFFSET + 2 * index);
  });
  return flow;
}

export function decodeFlow(flow: Buffer): Flow {
  const end = (index: number): Socket => ({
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
