/** Each Diffie-Hellman group on node:crypto, with valid public values at its edges and invalid ones. */
import {
  createDiffieHellman,
  createECDH,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  ECDH,
  getDiffieHellman,
} from "node:crypto";
import { fromHex, toHex } from "../../support/environment.js";

const bigEndian = (number, length) => fromHex(number.toString(16).padStart(2 * length, "0"));
export const littleEndian = (number) => bigEndian(number, 32).reverse();
export const numberOf = (bytes) => BigInt(`0x${toHex(bytes)}`);

export const P25519 = 2n ** 255n - 19n;
const ORDER_8_POINTS = [
  325606250916557431795983626356110631294008115727848805560023387167927233504n,
  39382357235489614581723060781553021112529911719440698176882885853963445705823n,
];

function x25519(scalar, point) {
  const der = (prefix, bytes, type) => ({ key: Buffer.concat([fromHex(prefix), bytes]), format: "der", type });
  return diffieHellman({
    privateKey: createPrivateKey(der("302e020100300506032b656e04220420", scalar, "pkcs8")),
    publicKey: createPublicKey(der("302a300506032b656e032100", point, "spki")),
  });
}

const P256 = 2n ** 256n - 2n ** 224n + 2n ** 192n + 2n ** 96n - 1n;
const point = (x, y) => Uint8Array.of(...bigEndian(x, 32), ...bigEndian(y, 32));
const yAt = (x) => numberOf(ECDH.convertKey(Uint8Array.of(2, ...bigEndian(x, 32)), "prime256v1").subarray(33));

function ecdh(scalar) {
  const exchange = createECDH("prime256v1");
  exchange.setPrivateKey(scalar);
  return exchange;
}

const modpPrime = getDiffieHellman("modp14").getPrime();
const P2048 = numberOf(modpPrime);
const modpExchange = createDiffieHellman(modpPrime, 2);

/** node:crypto reduces a base that is too large. RFC 6989 refuses it. */
function modp(exponent, base) {
  if (numberOf(base) >= P2048) throw new RangeError("the base is not below the prime");
  modpExchange.setPrivateKey(exponent);
  return modpExchange.computeSecret(base);
}

export const GROUPS = [
  {
    name: "X25519",
    group: 31,
    rounds: 100,
    publicOf: (scalar) => x25519(scalar, littleEndian(9n)),
    agree: x25519,
    edges: [2n, P25519 - 2n, P25519 + 2n, 2n ** 255n - 1n, 2n ** 256n - 1n, 2n ** 224n - 1n, 2n ** 128n].map(
      littleEndian,
    ),
    invalid: [0n, 1n, P25519 - 1n, P25519, P25519 + 1n, 2n ** 255n, ...ORDER_8_POINTS].map(littleEndian),
  },
  {
    name: "P-256",
    group: 19,
    rounds: 10,
    publicOf: (scalar) => ecdh(scalar).getPublicKey().subarray(1),
    agree: (scalar, peer) => ecdh(scalar).computeSecret(Uint8Array.of(4, ...peer)),
    edges: [0n, 5n, P256 - 3n].flatMap((x) => [point(x, yAt(x)), point(x, P256 - yAt(x))]),
    invalid: [point(0n, 0n), point(5n, yAt(5n) + 1n), point(P256, yAt(0n)), point(P256 + 5n, yAt(5n)), point(5n, P256)],
  },
  {
    name: "MODP-2048",
    group: 14,
    rounds: 4,
    publicOf: (exponent) => modp(exponent, Uint8Array.of(2)),
    agree: modp,
    edges: [2n, P2048 - 2n, 2n ** 2047n - 1n].map((number) => bigEndian(number, 256)),
    invalid: [0n, 1n, P2048 - 1n, P2048, P2048 + 2n, 2n ** 2048n - 1n].map((number) => bigEndian(number, 256)),
  },
];
