/** Traffic, and ROHC over IPsec as another implementation would do it: by hand, with node:crypto. */
import { createDecipheriv, createHmac } from "node:crypto";
import { connectionOf, ipv6, Pair, SITES, udp } from "../../support/pair.js";
import { join, notify, u16, u32 } from "../ike/messages.js";
import { adding, Peer } from "../ike/peer.js";
import { UdpWire } from "../ike/wires.js";

export const ROHC = { ...SITES, "x-rohc": "yes", "x-radio-region": "none" };
export const UP = { from: "2001:db8:1::1", to: "2001:db8:2::1" };
export const DOWN = { from: UP.to, to: UP.from };
export const [ROHC_SUPPORTED, NEXT_HEADER_ROHC, NEXT_HEADER_IPV6] = [16416, 142, 41];
export const [MAX_CID, PROFILE, INTEG, ICV_LEN, MRRU] = [1, 2, 3, 4, 5];
export const [SHA1_96, SHA256_128] = [2, 12];

export const connected = (settings, options) =>
  Pair.connected(connectionOf({ ...ROHC, ...settings }), undefined, options);

/** Packet `i` of a call, with 20 bytes of speech. */
export function voice(i, { way = UP, timestamp = 160 * i, port = 5004, ...fields } = {}) {
  const payload = join([0x80, 18], u16(1000 + i), u32(timestamp), u32(port), Buffer.alloc(20, i));
  return udp({ ...way, sourcePort: port, destinationPort: port, payload, ...fields });
}

/** Segment `i` of a transfer. ROHC sends the TCP checksum as it is, so it need not be right. */
export function segment(i, { way = UP, size = 100, sequence = size * i, ack = 1, port = 40000, ...fields } = {}) {
  const header = join(u16(port), u16(80), u32(sequence), u32(ack), [0x50, 0x10], u16(8192), u16(i), [0, 0]);
  return ipv6({ ...way, protocol: 6, payload: join(header, Buffer.alloc(size, i)), ...fields });
}

/** Attributes, each a type and a value (RFC 5857 section 3.1.1). */
export const attributes = (...list) => join(...list.map(([type, value]) => [...u16(0x8000 | type), ...u16(value)]));

export const terms = ({ maxCid = 15, profiles = [0, 1, 2], integrity = [SHA256_128], more = [] } = {}) =>
  attributes([MAX_CID, maxCid], ...profiles.map((id) => [PROFILE, id]), ...integrity.map((id) => [INTEG, id]), ...more);

export const offering = (...data) => ({ edit: adding(...data.map((each) => notify(ROHC_SUPPORTED, each))) });

const ESP_KEY_LENGTH = 20;

export class RohcPeer extends Peer {
  constructor(settings = {}, options = {}) {
    super(new UdpWire({ "x-rohc": "yes", ...settings }, options));
  }

  /** Cuts the newest child's KEYMAT again, with a ROHC key after each direction's ESP key. */
  takeKeys(nonces, initiator, hash = "sha256") {
    const share = ESP_KEY_LENGTH + (hash === "sha1" ? 20 : 32);
    const blocks = [];
    for (let n = 1; n <= 4; n++) {
      const block = createHmac("sha256", this.sa.derivationKey).update(join(blocks.at(-1) ?? [], nonces, [n]));
      blocks.push(block.digest());
    }
    const shares = [0, share].map((start) => join(...blocks).subarray(start, start + share));
    const [sending, receiving] = initiator ? shares : shares.reverse();
    this.child.sendingKey = sending.subarray(0, ESP_KEY_LENGTH);
    this.child.receivingKey = receiving.subarray(0, ESP_KEY_LENGTH);
    const icv = (keys) => (packet) => createHmac(hash, keys.subarray(ESP_KEY_LENGTH)).update(packet).digest();
    [this.sendingIcv, this.receivingIcv] = [icv(sending), icv(receiving)];
    return this;
  }

  /** A handshake in which we initiate. Keeps the endpoint's ROHC_SUPPORTED, if any, as `answer`. */
  negotiate(data = terms(), hash) {
    this.init();
    this.answer = this.authenticate(offering(...[data].flat())).notification(ROHC_SUPPORTED)?.data;
    return this.answer ? this.takeKeys(this.sa.nonces, true, hash) : this;
  }

  /** Gives the reason if the endpoint refuses. */
  sendRohc(...parts) {
    return this.wire.deliverEsp(this.child.protect(join(...parts), NEXT_HEADER_ROHC));
  }

  /** The endpoint's next ESP payload and its Next Header. */
  takeEsp(milliseconds = 0) {
    const esp = this.wire.take(milliseconds)?.esp;
    if (!esp) return undefined;
    const key = this.child.receivingKey;
    const cipher = createDecipheriv("aes-128-gcm", key.subarray(0, 16), join(key.subarray(16), esp.subarray(8, 16)));
    return { payload: this.child.unprotect(esp), nextHeader: cipher.update(esp.subarray(16, -16)).at(-1) };
  }

  /** What the endpoint makes of a packet. */
  carry(packet) {
    this.end.endpoint.send(packet);
    return this.takeEsp();
  }
}
