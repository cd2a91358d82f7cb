/** Devices for a gateway's tests: the core in this process, on the real clock. */
import { Endpoint } from "../../dist/host/core/endpoint.js";
import { systemClock } from "../../dist/host/gateway/clock.js";
import { readUdpPacket, udpPacket } from "../../dist/host/ipv6-packets.js";
import { cliPath } from "./environment.js";
import { Program, until } from "./processes.js";

/** A datagram between the first addresses of a connection's selectors. */
export function datagram({ device, gateway }, direction, text, port = 5683) {
  const ends = [device, gateway].map(({ selectors }) => selectors[0].addresses.first);
  const [source, destination] = direction === "up" ? ends : ends.reverse();
  return udpPacket({ source, destination, sourcePort: port, destinationPort: port }, Buffer.from(text));
}

export const textOf = (packet) => String(readUdpPacket(packet).payload);

export class SoftDevice {
  /** The packets that it has received. */
  inbox = [];
  #clock = systemClock();

  /** Its frames go through a `dgram` socket to the port of a gateway's local channel or a server. */
  constructor(context, connection, socket, port, host = "127.0.0.1") {
    this.connection = connection;
    this.endpoint = new Endpoint({ role: "device", radio: connection.radio });
    this.transmit = (frame) => socket.send(frame, port, host);
    const hear = (frame) => this.#act(() => this.inbox.push(...[this.endpoint.receive(frame).packet ?? []].flat()));
    socket.on("message", hear);
    this.stop = () => {
      socket.off("message", hear);
      this.#clock.setAlarm(Infinity);
    };
    context.after(this.stop);
    this.#act(() => this.endpoint.addPeer(connection));
  }

  connected() {
    return until(() => this.endpoint.status(this.connection.linkAddress).child);
  }

  send(text) {
    this.#act(() => this.endpoint.send(datagram(this.connection, "up", text)));
  }

  async next() {
    return textOf(
      await until(
        () => this.inbox.shift(),
        () => `a packet for ${this.connection.name}`,
      ),
    );
  }

  #act(action) {
    this.endpoint.advance(this.#clock.now());
    action?.();
    for (let frame; (frame = this.endpoint.nextFrame());) this.transmit(frame);
    this.#clock.setAlarm(this.endpoint.deadline, () => this.#act());
  }
}

/** Starts `thinwire gateway`, in a namespace if one is given. Its `started` is what its log said then. */
export async function startGateway(context, args, namespace) {
  const commandLine = [process.execPath, cliPath, "gateway", ...args];
  const program = namespace ? namespace.start(commandLine) : new Program(commandLine);
  context.after(() => program.stop());
  const [line] = await program.prints(/^.*"msg":"started".*$/m);
  return Object.assign(program, { started: JSON.parse(line) });
}
