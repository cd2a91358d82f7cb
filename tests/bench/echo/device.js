/** A device and its relay in one, with a TUN interface, so that both ends are daemons as with strongSwan. */
import { formatIpv6 } from "../../../dist/host/address.js";
import { readConnection } from "../../../dist/host/config/read.js";
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { ServerLink } from "../../../dist/host/gateway/server-link.js";
import { runIp, Tun } from "../../../dist/host/gateway/tun.js";

const [conf, host] = process.argv.slice(2);
const { connection } = readConnection(conf);
const endpoint = new Endpoint({ role: "device", radio: connection.radio });
const tun = await Tun.open("device");
runIp("link set device up", `route add ${formatIpv6(connection.gateway.selectors[0].addresses.first)} dev device`);

function flush() {
  for (let frame; (frame = endpoint.nextFrame());) gateway.send(frame);
}

function hear(frame) {
  const { packet } = endpoint.receive(frame);
  if (packet) tun.write(packet);
  else flush();
}

const gateway = new ServerLink({ host, port: 50450 }, hear, () => {});
tun.onPacket = (packet) => endpoint.send(packet) ?? flush();
endpoint.addPeer(connection);
flush();
