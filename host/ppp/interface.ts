/** Keeps a TUN interface in step with what PPP has negotiated. */
import { existsSync, readFileSync } from "node:fs";
import type { PppNetwork, PppState } from "../core/ppp.js";
import { runIp } from "../gateway/tun.js";

const SMALLEST_IPV6_MTU = 1280;

function addressesOf(name: string, network: PppNetwork | undefined, family: 4 | 6): string[] {
  if (network?.localAddress === undefined) return [];
  const { localAddress, remoteAddress } = network;
  if (family === 6) return [`${localAddress}/64 dev ${name}`];
  return [`${localAddress}${remoteAddress === undefined ? "" : ` peer ${remoteAddress}`} dev ${name}`];
}

export class PppInterface {
  private assigned: string[] = [];

  constructor(private readonly name: string) {
    // The link-local address is IPV6CP's to choose.
    if (hasIpv6(name)) runIp(`link set ${name} addrgenmode none`);
  }

  /** Changes only the addresses that PPP gave, so that the user's own stay. */
  follow({ mtu, ipv4, ipv6 }: PppState): void {
    const usesIpv6 = mtu >= SMALLEST_IPV6_MTU && hasIpv6(this.name);
    const wanted = [...addressesOf(this.name, ipv4, 4), ...(usesIpv6 ? addressesOf(this.name, ipv6, 6) : [])];
    runIp(
      ...this.assigned.filter((address) => !wanted.includes(address)).map((address) => `address del ${address}`),
      ...(ipv4 || ipv6 ? [`link set ${this.name} mtu ${mtu} up`] : []),
      ...wanted.map((address) => `address replace ${address}`),
    );
    this.assigned = wanted;
  }
}

function hasIpv6(name: string): boolean {
  const path = `/proc/sys/net/ipv6/conf/${name}/disable_ipv6`;
  return existsSync(path) && readFileSync(path, "utf8").trim() === "0";
}
