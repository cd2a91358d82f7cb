/** Seeded flows in which every field that the profiles know changes now and then. */
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { ah, esp, gre, ipv4, ipv6, mine, options, packet, range, rtp, udp, udpLite } from "./packets.js";

const swapped = (value) => ((value & 0xff) << 8) | ((value >> 8) & 0xff);

/** Makes a source of one flow's next packet. `rate` is the chance of each kind of change in a packet. */
export function restlessFlow(random, shape, rate) {
  const pick = (choices) => choices[random.below(choices.length)];
  const sticky = (make) => {
    let value = make();
    return () => (value = random.chance(rate) ? make() : value);
  };
  const counter = (start, jumps) => () => (start = (start + (random.chance(rate) ? pick(jumps) : 1)) >>> 0);

  const ipFields = () => {
    const [tos, ttl, df] = [() => random.below(256), () => 1 + random.below(255), () => random.chance(0.5)].map(sticky);
    const count = counter(0xffe0, [2, 9, 200, 5000]);
    const style = sticky(() => pick([count, () => swapped(count()), () => random.below(0x10000), () => 0, () => 77]));
    return () => ({ tos: tos(), ttl: ttl(), df: df(), id: style()() & 0xffff });
  };
  const makers = {
    ipv4:
      (fields = ipFields()) =>
      () =>
        ipv4(fields()),
    ipv6:
      (fields = ipFields()) =>
      () =>
        ipv6(fields()),
    options: () =>
      sticky(() => range(pick([0, 1, 2, 3, 9]), () => options(pick([0, 43, 60]), random.below(6), pick([1, 1, 3])))),
    large: () => sticky(() => options(60, random.below(3), pick([1, 40, 256]))),
    ah:
      (next = counter(0x7fffffc0, [2, 300])) =>
      () =>
        ah({ sequence: next(), icv: random.below(256) }),
    gre:
      (next = counter(0xffffffc0, [0, 3])) =>
      () =>
        gre({ sequence: next(), checksum: random.below(0x10000) }),
    mine: () => mine,
    esp:
      (next = counter(0xffffffc0, [-1, 2, 40, 1 << 20])) =>
      () =>
        esp({ sequence: next() }),
    udp:
      (on = sticky(() => random.chance(0.5))) =>
      () =>
        udp({ checksum: on() ? 1 + random.below(0xffff) : 0 }),
    lite:
      (style = sticky(() => pick([() => undefined, () => 8, () => 8 + random.below(4)]))) =>
      () =>
        udpLite({ coverage: style()() }),
    rtp() {
      let [sn, ts] = [0xffc0, 0xffffc000];
      const stride = sticky(() => pick([160, 160, 240, 3000, 1, 0]));
      const [padding, extension] = range(2, () => sticky(() => random.chance(0.3)));
      const type = sticky(() => pick([0, 8, 96]));
      const csrcs = sticky(() => range(pick([0, 0, 1, 3, 15]), () => random.below(24)));
      return () => {
        const step = random.chance(rate) ? pick([0, -1, 2, 20, 300, 9000, 40000]) : 1;
        sn = (sn + step) & 0xffff;
        ts = (ts + step * stride() + (random.chance(rate) ? pick([1, -3000, 1600, 160000, 1 << 30]) : 0)) >>> 0;
        return rtp({
          sn,
          ts,
          marker: random.chance(rate),
          type: type(),
          padding: padding(),
          extension: extension(),
          csrcs: csrcs(),
        });
      };
    },
  };
  const sources = shape.split("/").map((name) => makers[name]());
  return () =>
    packet(
      sources.flatMap((source) => source()),
      random.bytes(1 + random.below(6)),
    );
}

export const SHAPES = [
  "ipv4/udp/rtp",
  "ipv6/udp/rtp",
  "ipv4/ipv4/udp/rtp",
  "ipv4/ipv6/options/udp/rtp",
  "ipv6/options/ipv4/udp/rtp",
  "ipv4/udp",
  "ipv4/ipv4/udp",
  "ipv6/options/large/udp",
  "ipv4/ah/gre/ipv4/ah/udp",
  "ipv4/mine/udp/rtp",
  "ipv4/esp",
  "ipv6/ipv4/esp",
  "ipv4",
  "ipv6/options/gre/ipv6/options",
  "ipv4/ipv4/ipv4/udp",
  "ipv4/lite",
  "ipv6/lite/rtp",
];

export function restless(shape, count, seed, rate = 0.03) {
  return range(count, restlessFlow(new SeededRandom(seed), shape, rate));
}

/** Bursts from flows of all shapes. */
export function mixture(count, seed) {
  const random = new SeededRandom(seed);
  const flows = SHAPES.map((shape) => restlessFlow(random, shape, 0.03));
  let flow = flows[0];
  return range(count, () => (flow = random.chance(0.1) ? flows[random.below(flows.length)] : flow)());
}
