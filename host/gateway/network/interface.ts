/** The network side as a TUN interface, with a route to each device. */
import { formatIpv6 } from "../../address.js";
import { bytesOf, numberOf } from "../../bytes.js";
import type { Range } from "../../config/connection.js";
import { ThinwireError } from "../../errors.js";
import { ipVersion } from "../../ip.js";
import { isMulticast, MTU } from "../../ipv6-packets.js";
import { covers } from "../admission.js";
import type { NetworkHost, NetworkOpener, NetworkSide, Route } from "../sides.js";
import { runIp, Tun } from "../tun.js";

const ADDRESS_BITS = 128;
/** A wider route would take this machine's own traffic. */
const SHORTEST_PREFIX = 16;
/** A device's packet with the ESP around it, as a gateway without keys sees it. */
const INTERFACE_MTU = MTU + 112;
const QUEUE_PACKETS = 4096;

const toText = (address: bigint): string => formatIpv6(bytesOf(address, ADDRESS_BITS / 8));

/** The fewest prefixes that make up a range. */
export function prefixesOf(range: Range<Uint8Array>): { text: string; length: number }[] {
  const prefixes = [];
  for (let first = numberOf(range.first), last = numberOf(range.last); first <= last;) {
    let [size, length] = [1n, ADDRESS_BITS];
    while (first % (2n * size) === 0n && first + 2n * size - 1n <= last) [size, length] = [2n * size, length - 1];
    prefixes.push({ text: `${toText(first)}/${length}`, length });
    first += size;
  }
  return prefixes;
}

class Interface implements NetworkSide {
  readonly name: string;
  /** Each address and route that is installed: the command that adds it, and the one that takes it away. */
  private installed = new Map<string, string>();

  constructor(
    private readonly tun: Tun,
    private readonly host: NetworkHost,
    private readonly configures: boolean,
  ) {
    this.name = `tun:${tun.name}`;
    tun.onPacket = (packet) => {
      // The kernel's own router solicitations and listener reports are not worth a count.
      if (ipVersion(packet) !== 6) host.drop("not-ipv6");
      else if (!isMulticast(packet)) host.send(packet);
    };
    tun.onLost = () => host.fail(`the interface ${tun.name} was deleted`);
  }

  setRoutes(routes: readonly Route[]): void {
    if (!this.configures) return;
    const wanted = new Map<string, string>();
    const want = (object: string, value: string, flags = ""): unknown =>
      wanted.set(
        `${object} replace ${value} dev ${this.tun.name} ${flags}`,
        `${object} delete ${value} dev ${this.tun.name}`,
      );
    for (const { name, ranges, localAddress, outerAddress, carriesIpsec } of routes) {
      if (outerAddress && covers(ranges, outerAddress)) {
        const advice = "give it an inner address with leftsubnet=, or use --udp";
        throw new ThinwireError("route-loop", `conn ${name}: a route to left= would also catch its frames; ${advice}`);
      }
      if (localAddress) want("address", `${formatIpv6(localAddress)}/${ADDRESS_BITS}`, "nodad");
      for (const { text, length } of ranges.flatMap(prefixesOf)) {
        if (length >= SHORTEST_PREFIX) want("route", text, carriesIpsec ? "" : `mtu lock ${MTU}`);
        else this.host.log.warn({ device: name, prefix: text }, "too wide to be routed automatically");
      }
    }
    const stale = [...this.installed].filter(([add]) => !wanted.has(add)).map(([, remove]) => remove);
    const fresh = [...wanted.keys()].filter((add) => !this.installed.has(add));
    // A route that was replaced is not stale.
    const kept = new Set(wanted.values());
    runIp(fresh.join("\n"));
    this.installed = wanted;
    runIp(stale.filter((remove) => !kept.has(remove)).join("\n"));
  }

  deliver(packet: Uint8Array): void {
    if (!this.tun.write(packet)) this.host.drop("refused-by-kernel");
  }

  close(): void {
    this.tun.close();
  }
}

/** @param configures Whether to bring the interface up and give it addresses and routes. */
export function tunInterface(name: string, configures = true): NetworkOpener {
  return async (host) => {
    const tun = await Tun.open(name);
    try {
      if (configures) runIp(`link set ${tun.name} mtu ${INTERFACE_MTU} txqueuelen ${QUEUE_PACKETS} up`);
    } catch (error) {
      tun.close();
      throw error;
    }
    return new Interface(tun, host, configures);
  };
}
