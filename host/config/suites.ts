/** The proposals of `ike=` and `esp=`, in the spellings of Libreswan and strongSwan. */
import type { EncryptionName, GroupName, IntegrityName, PrfName, Suite } from "./connection.js";
import { BadValue, excerpt, suggestion } from "./diagnostics.js";

export const MAX_SUITES = 8;
export const DEFAULT_IKE: Suite = { encryption: "aes-ccm-8", keyBits: 128, prf: "hmac-sha2-256", group: "x25519" };
export const DEFAULT_ESP: Suite = { encryption: "aes-ccm-8-iiv", keyBits: 128 };

const CIPHERS: Readonly<Record<EncryptionName, { aead: boolean; saltBytes: number; keyBytes?: number }>> = {
  "aes-ccm-8": { aead: true, saltBytes: 3 },
  "aes-ccm-8-iiv": { aead: true, saltBytes: 3 },
  "aes-gcm-16": { aead: true, saltBytes: 4 },
  "aes-gcm-16-iiv": { aead: true, saltBytes: 4 },
  "chacha20-poly1305": { aead: true, saltBytes: 4, keyBytes: 32 },
  "chacha20-poly1305-iiv": { aead: true, saltBytes: 4, keyBytes: 32 },
  "aes-cbc": { aead: false, saltBytes: 0 },
  "aes-ctr": { aead: false, saltBytes: 4 },
  null: { aead: false, saltBytes: 0, keyBytes: 0 },
};

interface Hash {
  readonly spelling: RegExp;
  readonly integrity: IntegrityName;
  readonly prf: PrfName;
  readonly keyBytes: number;
}

const SHA_1: Hash = { spelling: /^(hmac)?sha(1|196)?$/, integrity: "hmac-sha1-96", prf: "hmac-sha1", keyBytes: 20 };
const SHA_256: Hash = {
  spelling: /^(hmac)?sha(2|2?256(128)?)$/,
  integrity: "hmac-sha2-256-128",
  prf: "hmac-sha2-256",
  keyBytes: 32,
};
const HASHES = [SHA_1, SHA_256];

const GROUPS: readonly [GroupName, RegExp][] = [
  ["x25519", /^(x25519|curve25519|dh31)$/],
  ["p-256", /^(ecp256|p256|secp256r1|dh19)$/],
  ["modp-2048", /^(modp2048|dh14)$/],
];

/** strongSwan puts the key's length before the mode and the tag's after it; Libreswan puts the key's last. */
const AES_SPELLINGS = [
  /^aes(?<key>128|192|256)(?<mode>cbc|ctr|ccm|gcm)?(?<tag>8|12|16|64|96|128)?(iiv)?$/,
  /^aes(?<mode>cbc|ctr|ccm|gcm)?(?<tag>[abc]|8|12|16)?(iiv)?(?<key>128|192|256)?(iiv)?$/,
];
const TAG_BYTES: Readonly<Record<string, number>> = { a: 8, b: 12, c: 16, 64: 8, 96: 12, 128: 16 };
const USUAL_WORDS = [
  ...["aes128", "aes256", "aes128ctr", "aes128ccm8", "aes128ccm8iiv", "aes128gcm16", "aes256gcm16", "aes_gcm"],
  ...["chacha20poly1305", "sha1", "sha256", "sha2_256", "prfsha256", "x25519", "curve25519", "ecp256", "modp2048"],
];
const FOREIGN = /^(aes|3?des|blowfish|cast|camellia|serpent|twofish|(prf|hmac)?(md5|sha\d|aes)|modp|ecp|dh|x448|mlkem)/;
const SUPPORTED =
  "AES-128 and AES-256 as ccm8, gcm16, cbc or ctr, chacha20poly1305, sha1, sha256, x25519, ecp256 and modp2048";

type Cipher = Pick<Suite, "encryption" | "keyBits">;

function parseCipher(token: string): Cipher | undefined {
  const implicitIv = token.includes("iiv") ? "-iiv" : "";
  if (/^chacha20poly1305(256)?(iiv)?$/.test(token)) return { encryption: `chacha20-poly1305${implicitIv}` };
  const parts = AES_SPELLINGS.map((spelling) => spelling.exec(token)).find(Boolean)?.groups;
  if (!parts || parts.key === "192") return undefined;
  const { mode = "cbc", tag = mode.endsWith("m") ? "16" : "" } = parts;
  const name = `aes-${mode}${tag && `-${TAG_BYTES[tag] ?? tag}`}${implicitIv}`;
  return name in CIPHERS ? { encryption: name as EncryptionName, keyBits: parts.key === "256" ? 256 : 128 } : undefined;
}

/** A dash also joins the parts of one name, as in "aes_gcm-128" and "chacha20-poly1305". */
function tokensOf(proposal: string): string[] {
  return proposal
    .toLowerCase()
    .replace(/(?<=hmac|prf)-|-(?=(\d+|iiv|cbc|ctr|ccm\d*|gcm\d*|poly1305)\b)|_/g, "")
    .split(/[-;+\s]+/)
    .filter(Boolean);
}

/** The alternatives of each kind that one proposal names. */
class Proposal {
  readonly ciphers: Cipher[] = [];
  readonly hashes: Hash[] = [];
  readonly prfs: PrfName[] = [];
  readonly groups: GroupName[] = [];
  readonly extended: boolean[] = [];
  private withoutIntegrity = false;

  constructor(text: string) {
    const tokens = tokensOf(text);
    if (tokens.length > 4 * MAX_SUITES) throw new BadValue(`it is over the limit of ${MAX_SUITES} suites`);
    for (const token of new Set(tokens)) this.add(token);
    if (this.ciphers.length === 0) throw new BadValue("a proposal needs a cipher, such as aes128gcm16");
  }

  /** An AEAD cipher takes none. */
  integritiesFor({ encryption }: Cipher): (Hash | undefined)[] {
    if (CIPHERS[encryption].aead) return [undefined];
    if (this.withoutIntegrity) throw new BadValue(`${encryption} without integrity protection is not supported`);
    if (this.hashes.length === 0 && encryption === "null") throw new BadValue("null needs a hash, as in null-sha256");
    return this.hashes.length > 0 ? this.hashes : [SHA_256];
  }

  private add(token: string): void {
    const cipher =
      token === "null" && this.ciphers.length === 0 ? ({ encryption: token } as const) : parseCipher(token);
    const hash = HASHES.find(({ spelling }) => spelling.test(token.replace(/^prf/, "")));
    const group = GROUPS.find(([, spelling]) => spelling.test(token));
    if (cipher) this.ciphers.push(cipher);
    else if (hash && token.startsWith("prf")) this.prfs.push(hash.prf);
    else if (hash) this.hashes.push(hash);
    else if (group) this.groups.push(group[0]);
    else if (token === "esn" || token === "noesn") this.extended.push(token === "esn");
    else if (token === "null" || token === "none") this.withoutIntegrity ||= this.hashes.length === 0;
    else {
      const hint = suggestion(token, USUAL_WORDS);
      const cause = FOREIGN.test(token) ? "is not supported" : "is not a known algorithm";
      throw new BadValue(`${excerpt(token)} ${cause}; thinwire has ${SUPPORTED}${hint}`);
    }
  }
}

function orElse<T>(named: readonly T[], fallback: readonly T[]): readonly T[] {
  return named.length > 0 ? named : fallback;
}

/** Drops repeats and absent parts, and holds the list to its limit. */
export function distinctSuites(suites: readonly Suite[]): Suite[] {
  const distinct = [...new Set(suites.map((suite) => JSON.stringify(suite)))];
  if (distinct.length > MAX_SUITES) {
    throw new BadValue(`it makes ${distinct.length} suites, over the limit of ${MAX_SUITES}; name fewer alternatives`);
  }
  return distinct.map((suite) => JSON.parse(suite) as Suite);
}

function parseSuites(text: string, suitesOf: (proposal: Proposal, cipher: Cipher) => Suite[]): Suite[] {
  // strongSwan's "!" forbids its default proposals, which thinwire never adds.
  const proposals = text
    .replace(/!$/, "")
    .replace(/,\s*$/, "")
    .split(",")
    .map((each) => new Proposal(each));
  return distinctSuites(proposals.flatMap((proposal) => proposal.ciphers.flatMap((each) => suitesOf(proposal, each))));
}

export function parseIkeSuites(text: string): Suite[] {
  return parseSuites(text, (proposal, cipher) => {
    if (cipher.encryption === "null") throw new BadValue("IKE must be encrypted");
    if (cipher.encryption.endsWith("-iiv")) throw new BadValue("implicit IV is for ESP only (RFC 8750 section 7)");
    return proposal.integritiesFor(cipher).flatMap((hash) => {
      const implied = (hash ? [hash] : orElse(proposal.hashes, [SHA_256])).map(({ prf }) => prf);
      return orElse(proposal.prfs, implied).flatMap((prf) =>
        orElse(proposal.groups, [DEFAULT_IKE.group]).map((group) => ({
          ...cipher,
          integrity: hash?.integrity,
          prf,
          group,
        })),
      );
    });
  });
}

export function parseEspSuites(text: string): Suite[] {
  return parseSuites(text, (proposal, cipher) =>
    proposal.integritiesFor(cipher).flatMap((hash) =>
      orElse(proposal.groups, [undefined]).flatMap((group) =>
        orElse(proposal.extended, [undefined]).map((extendedSequenceNumbers) => ({
          ...cipher,
          integrity: hash?.integrity,
          group,
          extendedSequenceNumbers,
        })),
      ),
    ),
  );
}

/** The lengths of the keys of a manual SA. The encryption key includes its salt. */
export function keyLengths({ encryption, keyBits = 128, integrity }: Suite): { encryption: number; integrity: number } {
  const { keyBytes = keyBits / 8, saltBytes } = CIPHERS[encryption];
  return {
    encryption: keyBytes + saltBytes,
    integrity: HASHES.find((hash) => hash.integrity === integrity)?.keyBytes ?? 0,
  };
}
