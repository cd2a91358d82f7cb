import { createSocket } from "node:dgram";
import { once } from "node:events";
import { until } from "../../support/processes.js";

export const LOOPBACK = { host: "127.0.0.1", port: 0 };
export const RADIO = {
  region: "EU868",
  frequencyHz: 868_100_000,
  spreadingFactor: 7,
  bandwidthKhz: 125,
  codingRate: 5,
  powerDbm: 14,
  syncWord: 0x12,
};

/** The first port in the name of a side. */
export const portOf = ({ name }) => Number(/127\.0\.0\.1:(\d+)/.exec(name)[1]);

export function recordingLog() {
  const lines = [];
  const record = (fields, message) => lines.push({ ...fields, message });
  return { lines, debug: record, info: record, warn: record, error: record };
}

/** Stands in for the gateway behind one of its sides. */
export function recordingHost() {
  const host = { settings: RADIO, log: recordingLog(), heard: [], sent: [], drops: [] };
  return Object.assign(host, {
    hear: (frame, path) => host.heard.push({ frame: Buffer.from(frame), path }),
    send: (packet) => host.sent.push(Buffer.from(packet)),
    drop: (reason) => host.drops.push(reason),
  });
}

/** A socket on loopback whose `next` gives the datagrams that arrive, in order. */
export async function peerSocket(context) {
  const socket = createSocket("udp4").bind(0, LOOPBACK.host);
  const inbox = [];
  socket.on("message", (message, { port }) => inbox.push(Object.assign(message, { port })));
  context.after(() => socket.close());
  await once(socket, "listening");
  return {
    inbox,
    port: socket.address().port,
    send: (message, port) => socket.send(message, port, LOOPBACK.host),
    next: () => until(() => inbox.shift()),
  };
}
