/** Two ways to put the test peer in front of an endpoint, which is `end`. `own` and `other` are as the peer sees them. */
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { connectionOf, ipv6, Pair, SITES, udp } from "../../support/pair.js";
import { standardPair } from "../../support/standard-pair.js";
import { Exchange, HEADER_LENGTH, join, Type } from "./messages.js";

const SUITES = { ike: "aes128gcm16-prfsha256-x25519", esp: "aes128gcm16" };
const LINK_ADDRESS = 1;
const RuleId = { Ike: 0x08, NoCompression: 0x14, EncryptedIke: 0x20 };
const [UDP, ESP] = [17, 50];
const NON_ESP_MARKER = Buffer.alloc(4);

/** The peer is a stock host, and the endpoint a device with standard carriage. */
export class UdpWire {
  ports = { sourcePort: 500, destinationPort: 500 };

  constructor(settings = {}, { initiate = false } = {}) {
    this.pair = standardPair({ ...SUITES, ...settings }, { device: { initiate } });
    this.end = this.pair.device;
    this.own = this.end.connection.gateway;
    this.other = this.end.connection.device;
    this.addresses = { from: this.own.address, to: this.other.address };
  }

  #deliverPacket(packet) {
    return this.end.receive(join([LINK_ADDRESS, RuleId.NoCompression], packet));
  }

  /** Each gives the reason if the endpoint refuses. */
  deliverUdp(payload) {
    return this.#deliverPacket(udp({ ...this.addresses, ...this.ports, payload }));
  }

  deliver(message) {
    return this.deliverUdp(this.ports.destinationPort === 500 ? message : join(NON_ESP_MARKER, message));
  }

  deliverEsp(payload) {
    return this.#deliverPacket(ipv6({ ...this.addresses, protocol: ESP, payload }));
  }

  /** The next thing that the endpoint sends within this time: `{ ike }` or `{ esp }`, and its `ports`. */
  take(milliseconds = 0) {
    const { packets } = this.pair.gateway;
    this.pair.run(milliseconds, () => packets.length > 0);
    if (packets.length === 0) return undefined;
    const packet = join(packets.shift());
    if (packet[6] !== UDP) return { esp: packet.subarray(40) };
    const ports = [packet.readUInt16BE(40), packet.readUInt16BE(42)];
    const data = packet.subarray(48);
    if (ports[0] === 500) return { ike: data, ports };
    return data.readUInt32BE(0) === 0 ? { ike: data.subarray(4), ports } : { esp: data, ports };
  }
}

/**
 * The peer is a device on the link. The endpoint is a server, whose frames are never fragmented, and
 * what it sends is read from its trace, in standard form.
 */
export class LinkWire {
  constructor(settings = {}, { initiate = false } = {}) {
    const connection = connectionOf({ ...SITES, ...SUITES, "x-radio-region": "none", ...settings });
    this.pair = new Pair(connection);
    this.end = this.pair.gateway;
    this.own = connection.device;
    this.other = connection.gateway;
    /** A real device's first frame, which holds the fingerprint of the configuration. */
    this.fingerprint = this.pair.device.endpoint.nextFrame().subarray(6, 9);
    this.pair.device.endpoint.removePeer(LINK_ADDRESS);
    this.pair.channel = () => [];

    const trace = (record) => record.kind === "ike-message" && record.outbound && this.end.traces.push(record);
    const seed = this.end.random.bytes(48);
    this.end.endpoint = new Endpoint({ role: "gateway", radio: connection.radio, server: true, seed, trace });
    this.end.endpoint.addPeer({ ...connection, carriage: "routed" }, { initiate });
  }

  deliver(message) {
    if (message[16] !== Type.Encrypted) return this.end.receive(join([LINK_ADDRESS, RuleId.Ike], message));
    const flags = (message[19] & 0x08 ? 2 : 0) | (message[19] & 0x20 ? 1 : 0);
    const ruleId = RuleId.EncryptedIke | (((message[18] - Exchange.Init) & 3) << 2) | flags;
    const header = [LINK_ADDRESS, ruleId, message[7] ^ message[15], message[23], message[HEADER_LENGTH]];
    return this.end.receive(join(header, message.subarray(HEADER_LENGTH + 4 + 8)));
  }

  take(milliseconds = 0) {
    const { traces } = this.end;
    this.pair.run(milliseconds, () => traces.length > 0);
    return traces.length > 0 ? { ike: join(traces.shift().bytes) } : undefined;
  }
}
