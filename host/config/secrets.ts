/** ipsec.secrets. No message here quotes the file: any word of a damaged entry may be a secret. */
import type { End, Identity } from "./connection.js";
import { BadValue, type Notes, type Place, refusal, where } from "./diagnostics.js";
import { identityKey, parseIdentity } from "./identity.js";
import { type Line, unquote } from "./lines.js";

const MAX_SECRET_BYTES = 1024;
const MAX_WORDS = 65_536;
const KINDS = ["PSK", "ESP-UP", "ESP-DOWN"] as const;
const FOREIGN_KINDS = /^(RSA|ECDSA|BLISS|PKCS8|P12|PIN|XAUTH|EAP|NTLM|PPKS?|PPKD)$/;
const EVERYONE = /^(%any6?|::|0\.0\.0\.0)$/i;
/** A quoted string, or a run of other characters. A colon that ends an identity is a word of its own. */
const WORD = /"[^"]*"|'[^']*'|:(?=PSK\s)|\S+?(?=(?<!:):(?:\s|$))|\S+/gi;

export type SecretKind = (typeof KINDS)[number];

export interface Secret extends Place {
  readonly kind: SecretKind;
  /** The words after the kind, decoded. */
  readonly values: readonly Uint8Array[];
}

interface Entry extends Secret {
  readonly identities: ReadonlySet<string>;
  /** Whether it holds for any peer of an identity that it names. */
  readonly open: boolean;
}

function decodeSecret(word: string): Uint8Array {
  const [prefix, rest] = [word.slice(0, 2).toLowerCase(), word.slice(2)];
  if (/^(".*"|'.*')$/s.test(word)) return new TextEncoder().encode(word.slice(1, -1));
  if (/^["'“”‘’]/.test(word)) throw new BadValue('put the secret between two straight quotes (")');
  if (prefix === "0t") return new TextEncoder().encode(rest);
  if (prefix === "0x") {
    if (!/^([\da-f]{2}[_:]?)+$/i.test(rest)) throw new BadValue("after 0x come pairs of hex digits");
    return new Uint8Array(Buffer.from(rest.replace(/[_:]/g, ""), "hex"));
  }
  if (prefix === "0s") {
    if (!/^([a-z\d+/]{4})*([a-z\d+/]{2}(==)?|[a-z\d+/]{3}=?)?$/i.test(rest))
      throw new BadValue("after 0s comes base64");
    return new Uint8Array(Buffer.from(rest, "base64"));
  }
  return new TextEncoder().encode(word);
}

function parseIndex(word: string): string {
  try {
    return identityKey(parseIdentity(unquote(word)));
  } catch (error) {
    throw error instanceof BadValue ? new BadValue(`before the colon: ${error.message}`) : error;
  }
}

function parseEntry(words: readonly string[], place: Place, notes: Notes): Entry | undefined {
  const colon = words.indexOf(":");
  const written = words[colon + 1]?.toUpperCase() ?? "";
  const kind = KINDS.find((each) => each === written);
  if (colon >= 0 && FOREIGN_KINDS.test(written)) {
    notes.add(place, `the ${written} entry is ignored: it does not concern thinwire`);
    return undefined;
  }
  if (colon < 0 || !kind) throw new BadValue('expected IDENTITIES : PSK "SECRET", with a space after the colon');
  const values = words.slice(colon + 2).map(decodeSecret);
  if (kind === "PSK" && values.length !== 1) throw new BadValue("PSK takes one secret; quote it if it has spaces");
  if (values.some(({ length }) => length === 0 || length > MAX_SECRET_BYTES)) {
    throw new BadValue(`a secret has 1 to ${MAX_SECRET_BYTES} bytes`);
  }
  const named = words.slice(0, colon).filter((word) => !EVERYONE.test(word));
  return {
    ...place,
    kind,
    values,
    identities: new Set(named.map(parseIndex)),
    open: colon < 2 || named.length < colon,
  };
}

/** An entry goes on over indented lines until it has its secret. */
function* entriesOf(lines: Iterable<Line>, notes: Notes): Generator<{ words: string[]; place: Place }> {
  let entry: { words: string[]; place: Place; hasColon: boolean } | undefined;
  for (const { file, line, text, guessed } of lines) {
    const words = [...(text.match(WORD) ?? [])];
    const hasColon = words.includes(":");
    const startsAnother = hasColon && entry?.hasColon && KINDS.some((kind) => words.includes(kind));
    if (entry && (!/^(\s|\}$)/.test(text) || file !== entry.place.file || startsAnother)) {
      yield entry;
      entry = undefined;
    }
    entry ??= { words: [], place: { file, line }, hasColon };
    entry.hasColon ||= hasColon;
    if (entry.words.push(...words) > MAX_WORDS) throw refusal(entry.place, `over the limit of ${MAX_WORDS} words`);
    if (guessed && /[^\0-\x7f]/.test(text)) {
      notes.add({ file, line }, "this is not UTF-8, and is read as Windows-1252; write the secret as 0x... to be sure");
    }
  }
  if (entry) yield entry;
}

export class Secrets {
  private readonly byIdentity = new Map<string, Entry[]>();
  /** The open entries again, and under "" those that name nobody: all that can apply without naming the device. */
  private readonly openByIdentity = new Map<string, Entry[]>();

  constructor(lines: Iterable<Line>, notes: Notes) {
    const file = (index: Map<string, Entry[]>, key: string, entry: Entry): unknown =>
      index.get(key)?.push(entry) ?? index.set(key, [entry]);
    for (const { words, place } of entriesOf(lines, notes)) {
      try {
        const entry = parseEntry(words, place, notes);
        if (entry?.identities.size === 0) file(this.openByIdentity, "", entry);
        for (const key of entry?.identities ?? []) {
          file(this.byIdentity, key, entry!);
          if (entry!.open) file(this.openByIdentity, key, entry!);
        }
      } catch (error) {
        throw error instanceof BadValue ? refusal(place, error.message, "bad-secrets") : error;
      }
    }
  }

  /** The entry that names the two ends best. The device counts before the gateway, an identity before an address. */
  find(kind: SecretKind, device: End, gateway: End): Secret | undefined {
    const keysOf = ({ address, identity }: End): string[] =>
      [{ type: "ipv6", data: address } as Identity, identity].map(identityKey);
    const [deviceKeys, gatewayKeys] = [keysOf(device), keysOf(gateway)];
    const candidates = [
      ...deviceKeys.flatMap((key) => this.byIdentity.get(key) ?? []),
      ...[...gatewayKeys, ""].flatMap((key) => this.openByIdentity.get(key) ?? []),
    ];
    const [best, ...others] = candidates
      .map((entry) => {
        const rank = (keys: string[]): number => keys.findLastIndex((key) => entry.identities.has(key)) + 1;
        const applies = entry.kind === kind && (entry.open || rank(gatewayKeys) > 0);
        return { entry, score: applies ? (gatewayKeys.length + 1) * rank(deviceKeys) + rank(gatewayKeys) : -1 };
      })
      .filter(({ score }) => score >= 0)
      .sort((one, other) => other.score - one.score);
    const differs = ({ values }: Entry): boolean => !Buffer.concat(values).equals(Buffer.concat(best!.entry.values));
    const rival = others.find(({ entry, score }) => score === best!.score && differs(entry));
    if (!rival) return best?.entry;
    throw refusal(
      rival.entry,
      `this ${kind} and another at ${where(best!.entry)} fit equally well; keep one`,
      "bad-secrets",
    );
  }
}
