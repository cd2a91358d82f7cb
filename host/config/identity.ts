/** IKE identities as Libreswan and strongSwan write them. */
import { formatIpv6, parseIpv4, parseIpv6 } from "../address.js";
import type { Identity } from "./connection.js";
import { BadValue } from "./diagnostics.js";

const MAX_IDENTITY_BYTES = 255;

function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

function hex(text: string): Uint8Array {
  const digits = text.replace(/^0x|[:_]/gi, "");
  if (!/^([\da-f]{2})+$/i.test(digits)) throw new BadValue('expected pairs of hex digits after "#"');
  return new Uint8Array(Buffer.from(digits, "hex"));
}

function address(text: string): Identity | undefined {
  const data = parseIpv6(text) ?? parseIpv4(text);
  return data && { type: text.includes(":") ? "ipv6" : "ipv4", data };
}

const textOrHex = (text: string): Uint8Array => (text.startsWith("#") ? hex(text.slice(1)) : utf8(text));

/** The first form that fits counts. */
const FORMS: readonly [RegExp, Identity["type"], (text: string) => Uint8Array][] = [
  [/^@\[(.*?)\]?$/, "key-id", utf8],
  [/^@#(.*)$/, "key-id", hex],
  [/^keyid:(.*)$/i, "key-id", textOrHex],
  [/^(?:fqdn|dns):(.*)$/i, "fqdn", textOrHex],
  [/^(?:email|rfc822|userfqdn):(.*)$/i, "email", textOrHex],
  [/^@@(.*)$/, "email", utf8],
  [/^@(.*)$/, "fqdn", utf8],
  [/^([^\s=@]+@[^\s=]+)$/, "email", utf8],
  [/^([^\s=:%]+)$/, "fqdn", utf8],
];

export function parseIdentity(text: string): Identity {
  const literal = address(text.replace(/^ipv[46]:/i, ""));
  if (literal) return literal;
  for (const [pattern, type, decode] of FORMS) {
    const content = pattern.exec(text)?.[1];
    if (content === undefined) continue;
    const data = decode(content);
    if (data.length > 0 && data.length <= MAX_IDENTITY_BYTES) return { type, data };
    throw new BadValue(`an identity has 1 to ${MAX_IDENTITY_BYTES} bytes`);
  }
  throw new BadValue("expected an address, @name, user@name, @[key id] or @#hex; certificates are not supported");
}

/** Printable ASCII only, whatever the identity holds. */
export function formatIdentity({ type, data }: Identity): string {
  if (type === "ipv6") return formatIpv6(data);
  if (type === "ipv4") return data.join(".");
  const bytes = Buffer.from(data);
  const text = bytes.toString("latin1");
  if (!/^[\w.@+-]+$/.test(text)) return `${type.replace("-", "")}:#${bytes.toString("hex")}`;
  return type === "key-id" ? `@[${text}]` : type === "fqdn" ? `@${text}` : /^[^@]+@./.test(text) ? text : `@@${text}`;
}

/** Equal for equal identities. Names are compared without regard to case. */
export function identityKey({ type, data }: Identity): string {
  const text = Buffer.from(data).toString("latin1");
  return `${type} ${type === "fqdn" || type === "email" ? text.toLowerCase() : text}`;
}
