/** Suites between their names and the six bytes of `Suite` in the core. */
import { Encryption, Group, Integrity, Prf } from "../../assembly/crypto/transforms.js";
import type { EncryptionName, GroupName, IntegrityName, PrfName, Suite } from "../config/connection.js";

export const SUITE_LENGTH = 6;

const ENCRYPTION: Record<EncryptionName, Encryption> = {
  "aes-ccm-8": Encryption.AesCcm8,
  "aes-ccm-8-iiv": Encryption.AesCcm8ImplicitIv,
  "aes-gcm-16": Encryption.AesGcm16,
  "aes-gcm-16-iiv": Encryption.AesGcm16ImplicitIv,
  "chacha20-poly1305": Encryption.ChaCha20Poly1305,
  "chacha20-poly1305-iiv": Encryption.ChaCha20Poly1305ImplicitIv,
  "aes-cbc": Encryption.AesCbc,
  "aes-ctr": Encryption.AesCtr,
  null: Encryption.Null,
};
const INTEGRITY: Record<IntegrityName, Integrity> = {
  "hmac-sha1-96": Integrity.HmacSha1_96,
  "hmac-sha2-256-128": Integrity.HmacSha256_128,
};
const PRF: Record<PrfName, Prf> = { "hmac-sha1": Prf.HmacSha1, "hmac-sha2-256": Prf.HmacSha256 };
const GROUP: Record<GroupName, Group> = { x25519: Group.X25519, "p-256": Group.P256, "modp-2048": Group.Modp2048 };

export function encodeSuite(suite: Suite): number[] {
  return [
    ENCRYPTION[suite.encryption],
    suite.encryption.startsWith("aes") ? (suite.keyBits ?? 128) / 8 : 0,
    suite.integrity ? INTEGRITY[suite.integrity] : Integrity.None,
    suite.prf ? PRF[suite.prf] : Prf.None,
    suite.group ? GROUP[suite.group] : Group.None,
    Number(suite.extendedSequenceNumbers ?? false),
  ];
}

function nameOf<Name extends string>(table: Record<Name, number>, id: number | undefined): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name] === id);
}

export function decodeSuite([encryption, keyBytes, integrity, prf, group, extended]: Uint8Array): Suite {
  return {
    encryption: nameOf(ENCRYPTION, encryption)!,
    keyBits: keyBytes ? ((keyBytes * 8) as 128 | 256) : undefined,
    integrity: nameOf(INTEGRITY, integrity),
    prf: nameOf(PRF, prf),
    group: nameOf(GROUP, group),
    extendedSequenceNumbers: extended === 1,
  };
}

/** The same suite as a peer without RFC 8750 knows it. */
export function withExplicitIv(suite: Suite): Suite {
  return { ...suite, encryption: suite.encryption.replace(/-iiv$/, "") as EncryptionName };
}

export function describeSuite(suite: Suite): string {
  const encryption = suite.keyBits ? suite.encryption.replace("aes", `aes${suite.keyBits}`) : suite.encryption;
  const prf = suite.prf && `prf-${suite.prf}`;
  return [encryption, suite.integrity, prf, suite.group, suite.extendedSequenceNumbers && "esn"]
    .filter(Boolean)
    .join(", ");
}
