/** Writes an endpoint's trace as a Wireshark configuration folder: a capture and the keys that open it. */
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { hexOf } from "../bytes.js";
import type { Connection, Role, Suite } from "../config/connection.js";
import { withExplicitIv } from "../core/suites.js";
import type { EspKeys, IkeKeys, Trace } from "../core/trace.js";
import { udpPacket } from "../ipv6-packets.js";
import { OutputFile } from "../output-file.js";
import { openPacketWriter, type PacketWriter } from "./write.js";

const IKE_PORT = 500;
const OWNER_ONLY = 0o600;

/** Wireshark's names for ciphers in IKE, with # for the key's bits, and in ESP. It lacks those left out. */
const CIPHERS: Partial<Record<Suite["encryption"], { ike?: string; esp?: string }>> = {
  "aes-ccm-8": { ike: "AES-CCM-# with 8 octet ICV [RFC5282]" },
  "aes-gcm-16": { ike: "AES-GCM-# with 16 octet ICV [RFC5282]", esp: "AES-GCM with 16 octet ICV [RFC4106]" },
  "aes-cbc": { ike: "AES-CBC-# [RFC3602]", esp: "AES-CBC [RFC3602]" },
  "aes-ctr": { ike: "AES-CTR-# [RFC5930]", esp: "AES-CTR [RFC3686]" },
  null: { esp: "NULL" },
};
const INTEGRITY = {
  none: { ike: "NONE [RFC4306]", esp: "NULL" },
  "hmac-sha1-96": { ike: "HMAC_SHA1_96 [RFC2404]", esp: "HMAC-SHA-1-96 [RFC2404]" },
  "hmac-sha2-256-128": { ike: "HMAC_SHA2_256_128 [RFC4868]", esp: "HMAC-SHA-256-128 [RFC4868]" },
};
const PREFERENCES = "esp.enable_encryption_decode: TRUE\nesp.enable_authentication_check: TRUE\n";

function ikeRow({ suite, initiatorSpi, responderSpi, encryptionKeys, integrityKeys }: IkeKeys): string {
  const cipher = CIPHERS[suite.encryption]?.ike?.replace("#", String(suite.keyBits));
  if (!cipher) return "";
  const before = [initiatorSpi, responderSpi, ...encryptionKeys].map(hexOf);
  return `${[...before, `"${cipher}"`, ...integrityKeys.map(hexOf), `"${INTEGRITY[suite.integrity ?? "none"].ike}"`].join()}\n`;
}

function espRow({ suite, spi, encryptionKey, salt, integrityKey }: EspKeys): string {
  const cipher = CIPHERS[withExplicitIv(suite).encryption]?.esp;
  if (!cipher) return "";
  const key = (...parts: Uint8Array[]): string =>
    parts
      .map(hexOf)
      .join("")
      .replace(/^(?=.)/, "0x");
  const row = [
    "IPv6",
    "*",
    "*",
    key(spi),
    cipher,
    key(encryptionKey, salt),
    INTEGRITY[suite.integrity ?? "none"].esp,
    key(integrityKey),
  ];
  return `${row.map((cell) => `"${cell}"`).join()}\n`;
}

/** Open the result with `WIRESHARK_CONFIG_DIR=FOLDER wireshark FOLDER/expanded.pcap`. */
export class WiresharkExport {
  private readonly capture: PacketWriter;
  private readonly tables: Record<"ike" | "esp" | "preferences", OutputFile>;

  /** @param role That of the endpoint whose trace this is. */
  constructor(
    folder: string,
    private readonly connection: Connection,
    private readonly role: Role,
  ) {
    mkdirSync(folder, { recursive: true });
    const open = (name: string): OutputFile => new OutputFile(join(folder, name), { mode: OWNER_ONLY });
    this.capture = openPacketWriter(join(folder, "expanded.pcap"));
    this.tables = { ike: open("ikev2_decryption_table"), esp: open("esp_sa"), preferences: open("preferences") };
    this.tables.preferences.write(PREFERENCES);
  }

  add(trace: Trace, timeMs: number): void {
    if (trace.kind === "ike-keys") return this.tables.ike.write(ikeRow(trace));
    if (trace.kind === "esp-keys") return this.tables.esp.write(espRow(trace));
    const { device, gateway } = this.connection;
    const [from, to] = trace.outbound === (this.role === "device") ? [device, gateway] : [gateway, device];
    const flow = { source: from.address, destination: to.address, sourcePort: IKE_PORT, destinationPort: IKE_PORT };
    this.capture.write(trace.kind === "esp-packet" ? trace.bytes : udpPacket(flow, trace.bytes), timeMs * 1000);
  }

  commit(): void {
    for (const file of [this.capture, ...Object.values(this.tables)]) file.commit();
  }

  discard(): void {
    for (const file of [this.capture, ...Object.values(this.tables)]) file.discard();
  }
}
