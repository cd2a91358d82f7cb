/**
 * A device whose application is the kernel of the namespace that it runs in: `device.js CONF GATEWAY`.
 * When stopped, it prints what crossed its interface and the radio.
 */
import { formatIpv6 } from "../../../dist/host/address.js";
import { readConnection } from "../../../dist/host/config/read.js";
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { systemClock } from "../../../dist/host/gateway/clock.js";
import { CHANNEL_PORT, joinChannel } from "../../../dist/host/gateway/radio/channel.js";
import { runIp, Tun } from "../../../dist/host/gateway/tun.js";

const [conf, host] = process.argv.slice(2);
const { connection } = readConnection(conf);
const [own, other] = [connection.device, connection.gateway].map(({ selectors }) =>
  formatIpv6(selectors[0].addresses.first),
);
const endpoint = new Endpoint({ role: "device", radio: connection.radio });
const clock = systemClock();
const tun = await Tun.open("lora0");
const totals = { packets: 0, packetBytes: 0, payloadBytes: 0, frames: 0, frameBytes: 0 };

function countPacket(packet) {
  totals.packets++;
  totals.packetBytes += packet.length;
  totals.payloadBytes += packet.length - 40 - 4 * (packet[40 + 12] >> 4);
}

function countFrame(frame, direction) {
  if (endpoint.classify(frame, direction) === "ike") return;
  totals.frames++;
  totals.frameBytes += frame.length;
}

function act(action) {
  endpoint.advance(clock.now());
  action?.();
  for (let frame; (frame = endpoint.nextFrame());) {
    countFrame(frame, "up");
    channel.transmit(frame);
  }
  for (let event; (event = endpoint.nextEvent());) console.error(event.kind);
  clock.setAlarm(endpoint.deadline, () => act());
}

const channel = joinChannel({ host, port: CHANNEL_PORT }, (frame) =>
  act(() => {
    countFrame(frame, "down");
    const { packet } = endpoint.receive(frame);
    if (packet && tun.write(packet)) countPacket(packet);
  }),
);
tun.onPacket = (packet) => act(() => endpoint.send(packet) ?? countPacket(packet));
runIp(
  `link set ${tun.name} mtu 1280 up`,
  `address add ${own} dev ${tun.name} nodad`,
  `route add ${other} dev ${tun.name}`,
);
act(() => endpoint.addPeer(connection));

process.once("SIGTERM", () => {
  const { child } = endpoint.status(connection.linkAddress);
  console.log(JSON.stringify({ ...totals, rohc: child.rohc === true, counters: endpoint.counters() }));
  process.exit();
});
