import { excerpt } from "../config/diagnostics.js";
import type { GatewayStatus } from "../gateway/gateway.js";
import { formatTable } from "./table.js";

const HEADINGS = ["conn", "link", "identity", "address", "state", "silent", "frames up", "frames down", "queued"];

export function formatStatus({ radio, network, uptimeSeconds, totals, drops, devices }: GatewayStatus): string {
  const rows = devices.map((device) => [
    ...[device.name, device.linkAddress, device.identity, device.address],
    [device.state, device.mode ?? device.server].filter(Boolean).join(" "),
    device.silentSeconds === undefined ? "-" : `${device.silentSeconds} s`,
    ...[device.framesUp, device.framesDown, device.queued],
  ]);
  const reasons = Object.entries(drops).map(([reason, count]) => `${count} ${excerpt(reason)}`);
  return [
    `radio ${excerpt(radio)}, network ${excerpt(network)}, running for ${uptimeSeconds} s`,
    `packets: ${totals.packetsUp} up, ${totals.packetsDown} down; dropped: ${reasons.join(", ") || "none"}`,
    "",
    ...formatTable([HEADINGS, ...rows.map((row) => row.map((cell) => excerpt(String(cell))))]),
  ].join("\n");
}
