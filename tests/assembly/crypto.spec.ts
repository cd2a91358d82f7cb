import { allocateBytes } from "../../assembly/base/arena";
import { EMPTY, fill, setU8, Slice, startOf, take } from "../../assembly/base/slice";
import { AES_KEY_SIZE, AesKey } from "../../assembly/crypto/aes";
import { decryptCbc, encryptCbc } from "../../assembly/crypto/cbc";
import { openCcm, sealCcm } from "../../assembly/crypto/ccm";
import { Cipher, supportsCipher } from "../../assembly/crypto/cipher";
import { applyCtr } from "../../assembly/crypto/ctr";
import { agree } from "../../assembly/crypto/key-exchange";
import { isP256Scalar, p256Public } from "../../assembly/crypto/p256";
import { finishPoly1305, poly1305, poly1305Key } from "../../assembly/crypto/poly1305";
import { prfBegin, prfFinish, prfLength, prfUpdate } from "../../assembly/crypto/prf";
import { fillRandom, isSeeded, seedRandom } from "../../assembly/crypto/random";
import { sha1 } from "../../assembly/crypto/sha1";
import { sha256 } from "../../assembly/crypto/sha256";
import { Encryption, Group, Integrity, Prf } from "../../assembly/crypto/transforms";
import { x25519Public } from "../../assembly/crypto/x25519";
import { freshArena, fromHex, toHex } from "./support";

beforeEach(freshArena);

function ascii(text: string): Slice {
  const bytes = allocateBytes(text.length);
  for (let i = 0; i < text.length; i++) setU8(bytes, i, text.charCodeAt(i));
  return bytes;
}

function counting(first: i32, length: i32): Slice {
  const bytes = allocateBytes(length);
  for (let i = 0; i < length; i++) setU8(bytes, i, first + i);
  return bytes;
}

function aesKey(key: Slice): AesKey {
  const expanded = changetype<AesKey>(startOf(allocateBytes(AES_KEY_SIZE)));
  expanded.expand(key);
  return expanded;
}

function expectBlock(keyLength: i32, expected: string): void {
  const key = aesKey(counting(0, keyLength));
  const block = fromHex("00112233445566778899aabbccddeeff");
  key.encrypt(startOf(block), startOf(block));
  expect(toHex(block)).toBe(expected);
  key.decrypt(startOf(block), startOf(block));
  expect(toHex(block)).toBe("00112233445566778899aabbccddeeff");
}

function expectSealed(cipher: Cipher, header: Slice, iv: Slice, text: Slice, ciphertext: string, tag: string): void {
  const plaintext = toHex(text);
  const icv = allocateBytes(cipher.icvLength);
  cipher.seal(header, iv, text, icv);
  expect(toHex(text)).toBe(ciphertext);
  expect(toHex(icv)).toBe(tag);
  expect(cipher.open(header, iv, text, icv, text)).toBe(true);
  expect(toHex(text)).toBe(plaintext);
}

function poly1305Of(r: string, s: string, message: string): string {
  const tag = allocateBytes(16);
  memory.copy(poly1305Key, startOf(fromHex(r.padEnd(32, "0") + s.padEnd(32, "0"))), 32);
  poly1305(fromHex(message));
  finishPoly1305(startOf(tag));
  return toHex(tag);
}

function prfOf(prf: Prf, key: Slice, message: string): string {
  const out = allocateBytes(prfLength(prf));
  prfBegin(prf, key);
  prfUpdate(ascii(message));
  prfFinish(out);
  return toHex(out);
}

function secretOf(group: Group, privateKey: Slice, peerPublic: Slice): string {
  const secret = allocateBytes(32);
  expect(agree(group, privateKey, peerPublic, secret)).toBe(true);
  return toHex(secret);
}

describe("AES", () => {
  it("matches FIPS 197 appendix C in both directions", () => {
    expectBlock(16, "69c4e0d86a7b0430d8cdb78070b4c55a");
    expectBlock(32, "8ea2b7ca516745bfeafc49904b496089");
  });

  it("matches RFC 3602 case 2 in CBC mode", () => {
    const key = aesKey(fromHex("c286696d887c9aa0611bbb3e2025a45a"));
    const iv = fromHex("562e17996d093d28ddb3ba695a2e6f58");
    const text = counting(0, 32);
    encryptCbc(key, iv, text);
    expect(toHex(text)).toBe("d296cd94c2cccf8a3a863028b5e1dc0a7586602d253cfff91b8266bea6d61ab1");
    decryptCbc(key, iv, text, text);
    expect(toHex(text)).toBe(toHex(counting(0, 32)));
  });

  it("matches RFC 3686 vector 3 in counter mode", () => {
    const text = counting(0, 36);
    const base = fromHex("00e0017b 27777f3f4a1786f0 00000000");
    applyCtr(aesKey(fromHex("7691be035e5020a8ac6e618529f9a0dc")), startOf(base), 1, text, text);
    expect(toHex(text)).toBe("c1cf48a89f2ffdd9cf4652e9efdb72d74540a42bde6d7836d59a5ceaaef3105325b2072f");
  });

  it("matches RFC 3610 packet vector 1 in CCM mode", () => {
    const key = aesKey(counting(0xc0, 16));
    const nonce = startOf(fromHex("01 00000003020100a0a1a2a3a4a5 0000"));
    const text = counting(8, 23);
    const tag = allocateBytes(8);
    sealCcm(key, nonce, counting(0, 8), text, tag);
    expect(toHex(text)).toBe("588c979a61c663d2f066d0c2c0f989806d5f6b61dac384");
    expect(toHex(tag)).toBe("17e8d12cfdf926e0");
    expect(openCcm(key, nonce, counting(0, 8), text, tag, text)).toBe(true);
    expect(toHex(text)).toBe(toHex(counting(8, 23)));
  });

  it("matches test case 4 of McGrew and Viega in GCM mode", () => {
    expectSealed(
      Cipher.create(
        Encryption.AesGcm16,
        128,
        Integrity.None,
        fromHex("feffe9928665731c6d6a8f9467308308 cafebabe"),
        EMPTY,
      )!,
      fromHex("feedfacedeadbeeffeedfacedeadbeefabaddad2"),
      fromHex("facedbaddecaf888"),
      fromHex(
        "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72" +
          "1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b39",
      ),
      "42831ec2217774244b7221b784d0d49ce3aa212f2c02a4e035c17e2329aca12e" +
        "21d514b25466931c7d8f6a5aac84aa051ba30b396a0aac973d58e091",
      "5bc94fbc3221a5db94fae95ae7121a47",
    );
  });
});

describe("ChaCha20-Poly1305", () => {
  it("matches RFC 8439 section 2.8.2", () => {
    const key = fromHex(toHex(counting(0x80, 32)) + "07000000");
    expectSealed(
      Cipher.create(Encryption.ChaCha20Poly1305, 0, Integrity.None, key, EMPTY)!,
      fromHex("50515253c0c1c2c3c4c5c6c7"),
      counting(0x40, 8),
      ascii(
        "Ladies and Gentlemen of the class of '99: " +
          "If I could offer you only one tip for the future, sunscreen would be it.",
      ),
      "d31a8d34648e60db7b86afbc53ef7ec2a4aded51296e08fea9e2b5a736ee62d63dbea45e8ca9671282fafb69da92728b" +
        "1a71de0a9e060b2905d6a5b67ecd3b3692ddbd7f2d778b8c9803aee328091b58fab324e4fad675945585808b4831d7bc" +
        "3ff4def08e4b7a9de576d26586cec64b6116",
      "1ae10b594f09e26a7e902ecbd0600691",
    );
  });

  it("carries and reduces as vectors 5 to 11 of RFC 8439 appendix A.3 demand", () => {
    const ones = "ff".repeat(16);
    const wide = "01000000000000000400000000000000";
    const blocks = "e33594d7505e43b900000000000000003394d7505e4379cd0100000000000000" + "00".repeat(16);
    expect(poly1305Of("02", "", ones)).toBe("03".padEnd(32, "0"));
    expect(poly1305Of("02", ones, "02")).toBe("03".padEnd(32, "0"));
    expect(poly1305Of("01", "", ones + "f0" + "ff".repeat(15) + "11")).toBe("05".padEnd(32, "0"));
    expect(poly1305Of("01", "", ones + "fb" + "fe".repeat(15) + "01".repeat(16))).toBe("00".repeat(16));
    expect(poly1305Of("02", "", "fd" + "ff".repeat(15))).toBe("fa" + "ff".repeat(15));
    expect(poly1305Of(wide, "", blocks + "01")).toBe("14000000000000005500000000000000");
    expect(poly1305Of(wide, "", blocks)).toBe("13".padEnd(32, "0"));
  });
});

describe("a cipher", () => {
  it("needs an integrity algorithm exactly when it is no AEAD", () => {
    expect(supportsCipher(Encryption.AesCcm8, 128, Integrity.HmacSha256_128)).toBe(false);
    expect(supportsCipher(Encryption.AesCbc, 128, Integrity.None)).toBe(false);
    expect(supportsCipher(Encryption.Null, 0, Integrity.None)).toBe(false);
  });

  it("is not made from keys of the wrong length", () => {
    expect(supportsCipher(Encryption.AesCcm8, 192, Integrity.None)).toBe(false);
    expect(supportsCipher(Encryption.ChaCha20Poly1305, 256, Integrity.None)).toBe(false);
    expect(Cipher.create(Encryption.AesCcm8, 128, Integrity.None, counting(0, 16), EMPTY) == null).toBe(true);
    expect(Cipher.create(Encryption.Null, 0, Integrity.HmacSha1_96, EMPTY, counting(0, 32)) == null).toBe(true);
  });

  it("refuses an authentic CBC text that is not whole blocks", () => {
    const macKey = counting(0, 20);
    const iv = counting(0, 16);
    const text = counting(0, 17);
    const icv = allocateBytes(12);
    Cipher.create(Encryption.Null, 0, Integrity.HmacSha1_96, EMPTY, macKey)!.seal(iv, EMPTY, text, icv);
    const cbc = Cipher.create(Encryption.AesCbc, 128, Integrity.HmacSha1_96, counting(0, 16), macKey)!;
    expect(cbc.open(EMPTY, iv, text, icv, text)).toBe(false);
  });
});

describe("the hashes", () => {
  it("match NIST's one-block and two-block examples", () => {
    const twoBlocks = ascii("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq");
    const out = allocateBytes(32);
    sha256(ascii("abc"), out);
    expect(toHex(out)).toBe("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    sha256(twoBlocks, out);
    expect(toHex(out)).toBe("248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1");
    sha1(ascii("abc"), out);
    expect(toHex(take(out, 20))).toBe("a9993e364706816aba3e25717850c26c9cd0d89d");
    sha1(twoBlocks, out);
    expect(toHex(take(out, 20))).toBe("84983e441c3bd26ebaae4aa1f95129e5e54670f1");
  });

  it("match RFC 4868 and RFC 2202 in HMAC, with a short and a long key", () => {
    const short = "what do ya want for nothing?";
    const long = "Test Using Larger Than Block-Size Key - Hash Key First";
    const key = allocateBytes(131);
    fill(key, 0xaa);
    expect(prfOf(Prf.HmacSha256, ascii("Jefe"), short)).toBe(
      "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
    );
    expect(prfOf(Prf.HmacSha256, key, long)).toBe("60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54");
    expect(prfOf(Prf.HmacSha1, ascii("Jefe"), short)).toBe("effcdf6ae5eb2fa2d27416d5f184df9c259a7c79");
    expect(prfOf(Prf.HmacSha1, take(key, 80), long)).toBe("aa4ae5e15272d00e95705637ce8a3b55ed402112");
  });
});

describe("the generator", () => {
  it("matches NIST's first validation vector for HMAC_DRBG with SHA-256", () => {
    const out = allocateBytes(128);
    seedRandom(EMPTY);
    expect(isSeeded()).toBe(false);
    seedRandom(
      fromHex("ca851911349384bffe89de1cbdc46e6831e44d34a4fb935ee285dd14b71a7488 659ba96c601dc69fc902940805ec0ca8"),
    );
    fillRandom(out);
    fillRandom(out);
    expect(toHex(out)).toBe(
      "e528e9abf2dece54d47c7e75e5fe302149f817ea9fb4bee6f4199697d04d5b89d54fbb978a15b5c443c9ec21036d2460" +
        "b6f73ebad0dc2aba6e624abf07745bc107694bb7547bb0995f70de25d6b29e2d3011bb19d27676c07162c8b5ccde0668" +
        "961df86803482cb37ed6d5c0bb8d50cf1f50d476aa0458bdaba806f48be9dcb8",
    );
  });
});

describe("X25519", () => {
  it("matches the vector of RFC 7748 section 5.2 whose point has its top bit set", () => {
    const scalar = fromHex("4b66e9d4d1b4673c5ad22691957d6af5c11b6421e0ea01d42ca4169e7918ba0d");
    const point = fromHex("e5210f12786811d3f4b7959d0538ae2c31dbe7106fc03c3efc4cd549c715a493");
    expect(secretOf(Group.X25519, scalar, point)).toBe(
      "95cbde9476e8907d7aade45cb4b873f88b595a68799fa152e6f8f7647aac7957",
    );
  });

  it("matches the exchange of RFC 7748 section 6.1", () => {
    const alice = allocateBytes(32);
    const bob = fromHex("5dab087e624a8a4b79e17f8b83800ee66f3bb1292618b6fd1c2f8b27ff88e0eb");
    x25519Public(fromHex("77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a"), alice);
    expect(toHex(alice)).toBe("8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a");
    expect(secretOf(Group.X25519, bob, alice)).toBe("4a5d9d5ba4ce2de1728e3bf480350f25e07e21c947d19e3376f09b3c1e161742");
  });
});

describe("P-256", () => {
  it("matches the exchange of RFC 5903 section 8.1", () => {
    const initiator = allocateBytes(64);
    const responder = fromHex("c6ef9c5d78ae012a011164acb397ce2088685d8f06bf9be0b283ab46476bee53");
    p256Public(fromHex("c88f01f510d9ac3f70a292daa2316de544e9aab8afe84049c62a9c57862d1433"), initiator);
    expect(toHex(initiator)).toBe(
      "dad0b65394221cf9b051e1feca5787d098dfe637fc90b9ef945d0c3772581180" +
        "5271a0461cdb8252d61f1c456fa3e59ab1f45b33accf5f58389e0577b8990bb3",
    );
    expect(secretOf(Group.P256, responder, initiator)).toBe(
      "d6840f6b42f6edafd13116e0e12565202fef8e9ece7dce03812464d04b9442de",
    );
  });

  it("takes scalars from 1 to one below the order", () => {
    const order = "ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc6325";
    expect(isP256Scalar(allocateBytes(32))).toBe(false);
    expect(isP256Scalar(fromHex("1".padStart(64, "0")))).toBe(true);
    expect(isP256Scalar(fromHex(order + "50"))).toBe(true);
    expect(isP256Scalar(fromHex(order + "51"))).toBe(false);
  });
});
