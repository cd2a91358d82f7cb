/** A second, plain implementation of PPP's framing, and ways to put ends together in memory. */
import { PppLink } from "../../../dist/host/core/ppp.js";
import { fromHex, toHex } from "../../support/environment.js";

export const [LCP, IPCP, IPV6CP] = ["c021", "8021", "8057"];
export const ADDRESSES = { localAddress: "10.0.0.1", remoteAddress: "10.0.1.1" };

function fcsOf(bytes) {
  let fcs = 0xffff;
  for (const byte of bytes) {
    fcs ^= byte;
    for (let bit = 0; bit < 8; bit++) fcs = (fcs >> 1) ^ (fcs & 1 ? 0x8408 : 0);
  }
  return [~fcs & 0xff, (~fcs >> 8) & 0xff];
}

/** A protocol and its information, as bytes on the line in the default form. */
export function frame(contents) {
  const bytes = [0xff, 0x03, ...(typeof contents === "string" ? fromHex(contents) : contents)];
  const escape = (byte) => (byte < 0x20 || byte === 0x7d || byte === 0x7e ? [0x7d, byte ^ 0x20] : [byte]);
  return Uint8Array.of(0x7e, ...[...bytes, ...fcsOf(bytes)].flatMap(escape), 0x7e);
}

/** The frames in bytes from the line, each in hex from its two-byte protocol on. */
export function unframe(...chunks) {
  const frames = Buffer.concat(chunks).toString("latin1").split("\x7e").filter(Boolean);
  return frames.map((text) => {
    const bytes = Buffer.from(
      text.replace(/\x7d(.)/gs, (_, next) => String.fromCharCode(next.charCodeAt(0) ^ 0x20)),
      "latin1",
    );
    const body = bytes.subarray(0, -2);
    if (toHex(fcsOf(body)) !== toHex(bytes.subarray(-2))) throw new Error(`bad FCS in ${toHex(bytes)}`);
    const bare = body[0] === 0xff ? body.subarray(2) : body;
    return `${bare[0] & 1 ? "00" : ""}${toHex(bare)}`;
  });
}

export function control(protocol, code, identifier, data = "") {
  const length = 4 + fromHex(data).length;
  return protocol + toHex([code, identifier, length >> 8, length, ...fromHex(data)]);
}

/** Two ends on a line. `tamper(bytes, from)` may change or drop a frame. */
export class Pair {
  delivered = [[], []];
  refusals = [[], []];
  /** Everything sent, as `{ from, bytes }`. */
  log = [];
  tamper = (bytes) => bytes;
  now = 0;

  constructor(first = {}, second = first) {
    this.ends = [new PppLink({ ...ADDRESSES, seed: 1n, ...first }), new PppLink({ seed: 2n, ...second })];
  }

  start() {
    this.run(...this.ends.map((end, from) => [from, end.start(this.now)]));
    return this;
  }

  run(...queue) {
    for (const [from, { line, datagrams, refusals }] of queue) {
      this.delivered[from].push(...datagrams);
      this.refusals[from].push(...refusals);
      for (const bytes of line) {
        this.log.push({ from, bytes });
        queue.push([1 - from, this.ends[1 - from].receive(this.tamper(bytes, from) ?? Uint8Array.of(), this.now)]);
      }
    }
  }

  /** Gives the frame that carried it. */
  send(packet, from = 0) {
    const output = this.ends[from].send(packet, (this.now += 20));
    this.run([from, output]);
    return unframe(...output.line)[0];
  }

  tick(ms) {
    this.now += ms;
    this.run(...this.ends.map((end, from) => [from, end.tick(this.now)]));
  }
}

/** One of our ends, with the test as its peer. */
export class Scripted {
  /** Our end's latest Configure-Request in each protocol. */
  requests = {};

  constructor(options = {}) {
    this.link = new PppLink({ ...ADDRESSES, seed: 1n, ...options });
    this.#note(this.link.start(0));
  }

  #note({ line, refusals }) {
    const frames = unframe(...line);
    for (const hex of frames) if (hex.slice(4, 6) === "01") this.requests[hex.slice(0, 4)] = hex;
    this.refusals = refusals;
    return frames;
  }

  /** Gives the frames sent in reply. */
  tell(contents) {
    return this.#note(this.link.receive(frame(contents), 0));
  }

  optionsOf(protocol) {
    return this.requests[protocol].slice(12);
  }

  /** Answers the latest request, and gives the options of the one that then stands. */
  answer(protocol, code, options = this.optionsOf(protocol)) {
    this.tell(control(protocol, code, parseInt(this.requests[protocol].slice(6, 8), 16), options));
    return this.optionsOf(protocol);
  }

  open(protocol, peerOptions = "") {
    this.answer(protocol, 2);
    this.tell(control(protocol, 1, 1, peerOptions));
    return this;
  }
}
