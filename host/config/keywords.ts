/** Every keyword of a `conn`: those that thinwire uses, those it refuses and those it ignores. */
import type { Identity } from "./connection.js";
import { BadValue } from "./diagnostics.js";
import { parseIdentity } from "./identity.js";
import { parseAddress, parseProtoport, parseSubnets } from "./selectors.js";
import { parseEspSuites, parseIkeSuites } from "./suites.js";
import * as value from "./values.js";

export const MAX_LINK_ADDRESS = 32_767;
export const COMPRESSION_MODES = ["strict", "preset", "sync", "off"] as const;

/** An address that Libreswan or strongSwan would learn at run time. */
function endAddress(text: string): Uint8Array | "any" {
  return /^%(any6?|defaultroute6?)$/i.test(text) ? "any" : parseAddress(text);
}

function endIdentity(text: string): Identity | "any" {
  return /^%(any6?|none|myid)$/i.test(text) ? "any" : parseIdentity(text.replace(/^%(?=.*[.@:])/, ""));
}

function authentication(text: string): void {
  if (/^(secret|psk|never)$/i.test(text)) return;
  throw new BadValue("thinwire authenticates with a pre-shared key only; write secret");
}

function only(pattern: RegExp, cause: string): value.Parser<void> {
  return (text) => {
    if (!pattern.test(text.toLowerCase())) throw new BadValue(cause);
  };
}

export const USED = {
  left: endAddress,
  right: endAddress,
  leftid: endIdentity,
  rightid: endIdentity,
  leftsubnet: parseSubnets,
  rightsubnet: parseSubnets,
  leftprotoport: parseProtoport,
  rightprotoport: parseProtoport,
  type: value.oneOf({
    ...({ tunnel: "tunnel", transport: "transport" } as const),
    ...({ passthrough: "bypass", pass: "bypass", drop: "discard", reject: "discard" } as const),
  }),
  auto: value.word("add", "start", "up", "route", "ondemand", "keep", "ignore"),
  authby: authentication,
  leftauth: authentication,
  rightauth: authentication,
  keyexchange: only(/^ike(v2)?$/, "thinwire speaks IKEv2 only"),
  ikev2: only(/^(yes|insist|propose|permit)$/, "thinwire speaks IKEv2 only"),
  phase2: only(/^esp$/, "thinwire has ESP only"),
  ike: parseIkeSuites,
  esp: parseEspSuites,
  pfs: value.yesOrNo,
  esn: value.oneOf({ no: [false], yes: [true], either: [false, true] }),
  ikelifetime: value.seconds(1),
  salifetime: value.seconds(1),
  "ipsec-max-packets": value.packetCount,
  dpddelay: value.seconds(0),

  "x-schc-mode": value.word(...COMPRESSION_MODES),
  "x-schc-spi-lsb": value.integer(0, 32),
  "x-schc-sn-lsb": value.integer(1, 32),
  "x-schc-traffic-class": value.integerOrKeep(0xff),
  "x-schc-flow-label": value.integerOrKeep(0xfffff),
  "x-schc-hop-limit": value.integerOrKeep(0xff),
  "x-schc-rules": (path: string) => path,
  "x-rohc": value.yesOrNo,
  "x-keying": value.oneOf({ ike: "psk", manual: "manual", none: "none" }),
  "x-link-address": value.integer(1, MAX_LINK_ADDRESS),
  "x-carriage": value.word("link", "routed", "standard"),
  "x-server": value.server,
  "x-listen": value.word("always", "window"),
  "x-radio-region": value.word("EU868", "US915", "none"),
  "x-radio-frequency": value.frequency,
  "x-radio-sf": value.integer(7, 12),
  "x-radio-bandwidth": value.oneOf({ 125: 125, 250: 250, 500: 500 }),
  "x-radio-coding-rate": value.oneOf({ "4/5": 5, "4/6": 6, "4/7": 7, "4/8": 8 }),
  "x-radio-power": value.integer(-1, 30),
  "x-radio-sync-word": value.integer(0, 0xff),
};

export type Keyword = keyof typeof USED;
export type Values = { readonly [K in Keyword]?: ReturnType<(typeof USED)[K]> };

const SYNONYMS = new Map<string, Keyword>([
  ["leftsubnets", "leftsubnet"],
  ["rightsubnets", "rightsubnet"],
  ["phase2alg", "esp"],
  ["auth", "phase2"],
  ["lifetime", "salifetime"],
  ["keylife", "salifetime"],
  ["ipsec-lifetime", "salifetime"],
  ["lifepackets", "ipsec-max-packets"],
]);

export function canonicalKeyword(written: string): string {
  const keyword = written.toLowerCase().replaceAll("_", "-");
  return SYNONYMS.get(keyword) ?? keyword;
}

/** A "*" stands for both "left" and "right". */
function keywords(...lists: string[]): string[] {
  return lists
    .flatMap((list) => list.split(" "))
    .flatMap((name) => (name.startsWith("*") ? [`left${name.slice(1)}`, `right${name.slice(1)}`] : [name]));
}

const PROTECTIONS: Readonly<Record<string, string>> = {
  "certificates and public keys": "*cert *cert2 *ca *ca2 *certpolicy *ckaid *rsasigkey *ecdsakey *pubkey *sigkey",
  "a second round of authentication": "*auth2 *id2 *groups *groups2 pam-authorize",
  EAP: "*autheap eap-identity aaa-identity",
  XAUTH: "*xauthserver *xauthclient *username *xauthusername xauth xauthby xauth-identity",
  AH: "ah",
  "IKEv1's aggressive mode": "aggressive aggrmode",
  "post-quantum keys": "ppk ppk-ids addke",
  "padding against traffic analysis": "tfc",
  "HMAC-SHA2-256 cut to 96 bits": "sha2-truncbug sha256-96",
  "a fallback to weaker groups": "ms-dh-downgrade",
  "a group outside esp=": "pfsgroup",
  "security labels": "labeled-ipsec policy-label sec-label",
  "a lifetime in bytes": "ipsec-max-bytes lifebytes",
};

/** What each asks for. Going on without it would not give the protection that the file describes. */
export const REFUSED: ReadonlyMap<string, string> = new Map(
  Object.entries(PROTECTIONS).flatMap(([feature, list]) => keywords(list).map((name) => [name, feature] as const)),
);

/** The values that turn a refused keyword off. */
export const SWITCHED_OFF = /^(no|never|off|false|0|%?none)$/i;

/** These set up a kernel or a daemon, or tune what thinwire decides for itself. */
export const IGNORED: ReadonlySet<string> = new Set(
  keywords(
    "*nexthop *sourceip *updown *firewall *hostaccess *vti *addresspool *cat *ikeport *sendcert *allowany *dns",
    "*modecfgserver *modecfgclient *interface-ip modecfgpull modecfgdns modecfgdomains modecfgbanner modeconfig",
    "hostaddrfamily clientaddrfamily connaddrfamily fragmentation ike-frag ikepad mobike narrowing compress",
    "decap-dscp encap-dscp ikedscp nopmtudisc sareftrack nic-offload encapsulation forceencaps nat-keepalive",
    "nat-ikev1-method enable-tcp tcp-remoteport initial-contact cisco-unity remote-peer-type nm-configured",
    "ignore-peer-dns accept-redirect accept-redirect-to send-redirect redirect-to fake-strongswan send-vendorid",
    "overlapip reqid dpdtimeout dpdaction closeaction inactivity rekey reauth rekeymargin margintime marginbytes",
    "marginpackets rekeyfuzz keyingtries retransmit-timeout retransmit-interval replay-window metric mtu priority",
    "send-no-esp-tfc nflog nflog-group mark mark-in mark-out vti-interface vti-routing vti-shared ipsec-interface",
    "interface-ip installpolicy sendca dns-match-id require-id-on-certificate failureshunt negotiationshunt",
    "xauthfail intermediate session-resumption iptfs mediation mediated-by me-peerid debug",
  ),
);
