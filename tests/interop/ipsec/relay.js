/** Runs inside a namespace, and passes packets between a TUN interface there and its parent. */
import { Tun } from "../../../dist/host/gateway/tun.js";

const tun = await Tun.open("radio");
tun.onPacket = (packet) => process.send(packet.slice());
process.on("message", (packet) => tun.write(packet));
process.on("disconnect", tun.close);
console.log("open");
