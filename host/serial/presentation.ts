/** What a board says, in words. */
import { formatIpv6 } from "../address.js";
import type { RadioSettings } from "../config/connection.js";
import { IPV6, ipVersion, PROTOCOL, readWord, UDP } from "../ip.js";
import { adviceFor } from "./board.js";
import { hexOf } from "../bytes.js";
import type { Socket } from "../config/socket.js";
import type { BoardDescription, BoardNotice } from "./reports.js";

/** By `hal_fault_kind_t` in boards/common/hal.h. */
const FAULT_KINDS = ["none", "processor fault", "WebAssembly trap", "watchdog reset"];

const socket = ({ address, port }: Socket): string => `[${formatIpv6(address)}]:${port}`;
const withAdvice = (reason: string): string => (adviceFor(reason) ? `${reason}: ${adviceFor(reason)}` : reason);

function formatRadio(radio: RadioSettings): string {
  return [
    `${radio.frequencyHz / 1e6} MHz`,
    `SF${radio.spreadingFactor}`,
    `${radio.bandwidthKhz} kHz`,
    `4/${radio.codingRate}`,
    `${radio.powerDbm} dBm`,
    `sync word 0x${radio.syncWord.toString(16)}`,
    `region ${radio.region}`,
  ].join(", ");
}

function formatRole({ role, roleStatus, connected, lockStep }: BoardDescription): string {
  if (role === "none") return withAdvice(roleStatus);
  if (role === "modem") return role;
  return `device, ${connected ? "connected" : "not connected"}${lockStep ? ", in lock-step" : ""}`;
}

function formatRadioState({ role, radioStatus, listening }: BoardDescription): string {
  if (radioStatus === "ok") return `SX1272, ${listening ? "listening" : "not listening"}`;
  if (radioStatus === "no-radio" && role === "device") return "none found, so the UART carries the frames";
  return withAdvice(radioStatus);
}

/** Pairs of a label and a value. */
export function descriptionRows(board: BoardDescription): [string, string][] {
  const { radio, flow, lastFault: fault } = board;
  const rows = {
    build: `${board.buildId}${board.hasApplication ? ", with an application" : ""}`,
    role: formatRole(board),
    radio: formatRadioState(board),
    settings: radio && formatRadio(radio),
    flow: flow && `${socket(flow.device)} to ${socket(flow.gateway)}`,
    uptime: `${(board.uptimeMs / 1000).toFixed(1)} s, after ${board.boots} ${board.boots === 1 ? "restart" : "restarts"}`,
    memory: flow && `${board.arenaBytesInUse} bytes of the arena in use`,
    "last fault":
      fault &&
      `${FAULT_KINDS[fault.kind] ?? `kind ${fault.kind}`} at 0x${fault.pc.toString(16)}, detail 0x${fault.detail.toString(16)}`,
  };
  return Object.entries(rows).filter((row): row is [string, string] => row[1] !== undefined);
}

/** Only printable ASCII is shown as text, so a packet cannot steer the terminal. */
function formatPacket(packet: Uint8Array): string {
  const headers = IPV6.bytes + UDP.bytes;
  const isUdp = ipVersion(packet) === 6 && packet[IPV6.nextHeader] === PROTOCOL.udp && packet.length >= headers;
  if (!isUdp) return `packet ${hexOf(packet)}`;
  const address = packet.subarray(IPV6.source, IPV6.destination);
  const text = Buffer.from(packet.subarray(headers)).toString("latin1");
  const payload = /^[ -~]*$/.test(text) ? JSON.stringify(text) : hexOf(packet.subarray(headers));
  return `datagram from ${socket({ address, port: readWord(packet, IPV6.bytes + UDP.sourcePort) })}: ${payload}`;
}

export function formatNotice(notice: BoardNotice): string {
  switch (notice.type) {
    case "started":
      return "the board started";
    case "frame-sent":
      return `sent ${notice.bytes.length} bytes: ${hexOf(notice.bytes)}`;
    case "frame-heard":
      return `heard ${notice.bytes.length} bytes at ${notice.rssiDbm} dBm, SNR ${notice.snrDb} dB: ${hexOf(notice.bytes)}`;
    case "packet":
      return formatPacket(notice.bytes);
    case "transmission-ended":
      return `transmission ended: ${notice.reason}`;
    case "event":
      return notice.reason === undefined ? notice.kind : `${notice.kind}: ${withAdvice(notice.reason)}`;
    case "problem":
      return `problem: ${withAdvice(notice.reason)}`;
    case "lost":
      return `the serial line lost ${notice.count} of the board's messages`;
  }
}

export function noticeAsJson(notice: BoardNotice): object {
  return "bytes" in notice ? { ...notice, bytes: hexOf(notice.bytes) } : notice;
}

export function descriptionAsJson(board: BoardDescription): object {
  const { flow } = board;
  return { ...board, flow: flow && { device: socket(flow.device), gateway: socket(flow.gateway) } };
}
