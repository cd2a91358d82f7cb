/** Gives connections their keys. */
import { getRandomValues } from "node:crypto";
import type { Conn } from "./conn.js";
import type { Connection, ManualSa, Suite } from "./connection.js";
import { type Notes, refusal, where } from "./diagnostics.js";
import { formatIdentity } from "./identity.js";
import type { Secret, SecretKind, Secrets } from "./secrets.js";
import { keyLengths } from "./suites.js";

const ADVISED_SECRET_BYTES = 16;
const STAND_IN_SECRET_BYTES = 32;
const SPI_BYTES = 4;
/** Lower ones are reserved (RFC 4303 section 2.1). */
const FIRST_SPI = 256;

export type Unkeyed = Omit<Connection, "keying">;

/** Random keys, which no peer has, for work that does not need the real ones. */
export function standInKeying(conn: Conn, { esp }: Unkeyed): Connection["keying"] {
  const random = (length: number): Uint8Array => getRandomValues(new Uint8Array(length));
  const method = conn.values["x-keying"] ?? "psk";
  if (method === "none") return { method };
  if (method === "psk") return { method, secret: random(STAND_IN_SECRET_BYTES) };
  const { encryption, integrity } = keyLengths(esp[0]!);
  const sa = (spi: number): ManualSa => ({ spi, encryptionKey: random(encryption), integrityKey: random(integrity) });
  return { method, up: sa(FIRST_SPI), down: sa(FIRST_SPI + 1) };
}

export class KeyRing {
  /** Who was first given each key. */
  private readonly holders = new Map<string, string>();

  constructor(
    private readonly secrets: Secrets,
    private readonly source: string,
    private readonly notes: Notes,
  ) {}

  keying(conn: Conn, connection: Unkeyed): Connection["keying"] {
    const find = (kind: SecretKind): Secret => {
      const { device, gateway } = connection;
      const found = this.secrets.find(kind, device, gateway);
      if (found) return found;
      const line = `${formatIdentity(device.identity)} ${formatIdentity(gateway.identity)} : ${kind} ...`;
      const message = `conn ${connection.name} has no ${kind} in ${this.source}; add the line ${line}`;
      throw refusal(conn.section, message, "no-secret");
    };
    if (conn.values["x-keying"] !== "manual") return { method: "psk", secret: this.sharedKey(find("PSK"), connection) };
    const suite = connection.esp[0]!;
    return { method: "manual", up: this.manualSa(find("ESP-UP"), suite), down: this.manualSa(find("ESP-DOWN"), suite) };
  }

  private claim(key: Uint8Array, holder: string): string | undefined {
    const text = Buffer.from(key).toString("latin1");
    const earlier = this.holders.get(text);
    if (earlier === undefined) this.holders.set(text, holder);
    return earlier;
  }

  private sharedKey(entry: Secret, { name }: Unkeyed): Uint8Array {
    const secret = entry.values[0]!;
    if (secret.length < ADVISED_SECRET_BYTES) {
      this.notes.add(
        entry,
        `a key under ${ADVISED_SECRET_BYTES} bytes can be guessed; make one with openssl rand -hex 32`,
      );
    }
    const other = this.claim(secret, `conn ${name}`);
    if (other)
      this.notes.add(entry, `devices that share this key with ${other} can pose as one another; give each its own`);
    return secret;
  }

  private manualSa(entry: Secret, suite: Suite): ManualSa {
    const lengths = keyLengths(suite);
    const [spiBytes = Uint8Array.of(), ...keys] = entry.values;
    const expected = [lengths.encryption, lengths.integrity].filter(Boolean);
    const spi = spiBytes.length === SPI_BYTES ? Buffer.from(spiBytes).readUInt32BE() : 0;
    if (spi < FIRST_SPI || keys.map(({ length }) => length).join() !== expected.join()) {
      const wanted = `an SPI from 0x00000100 up, in 8 hex digits, then keys of ${expected.join(" and ")} bytes`;
      throw refusal(entry, `with ${suite.encryption}, ${entry.kind} takes ${wanted} (salt included)`, "bad-secrets");
    }
    const other = this.claim(keys[0]!, where(entry));
    if (other) {
      const cause = `the key at ${other} would serve two SAs, which repeats nonces`;
      throw refusal(entry, `${cause}; give each device and direction its own`, "bad-secrets");
    }
    const none = Uint8Array.of();
    return {
      spi,
      encryptionKey: lengths.encryption ? keys[0]! : none,
      integrityKey: lengths.integrity ? keys.at(-1)! : none,
    };
  }
}
