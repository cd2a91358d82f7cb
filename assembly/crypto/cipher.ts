/** An encryption transform and its integrity transform, keyed for one direction of ESP or IKEv2. */
import { allocate, sizeOf } from "../base/arena";
import {
  WITH_AES_CBC,
  WITH_AES_CCM,
  WITH_AES_CTR,
  WITH_AES_GCM,
  WITH_CHACHA20_POLY1305,
  WITH_NULL_ENCRYPTION,
  WITH_SHA1,
} from "../base/build";
import { addressOf, copy, drop, EMPTY, equal, lengthOf, Slice, slice, take, wipe } from "../base/slice";
import { AES_KEY_SIZE, AesKey } from "./aes";
import { BLOCK } from "./block";
import { decryptCbc, encryptCbc } from "./cbc";
import { CCM_TAG_LENGTH, openCcm, sealCcm } from "./ccm";
import { CHACHA_KEY_LENGTH } from "./chacha20";
import { openChaCha20Poly1305, sealChaCha20Poly1305 } from "./chacha20-poly1305";
import { applyCtr } from "./ctr";
import { deriveHashKey, openGcm, sealGcm } from "./gcm";
import { HMAC_KEY_SIZE, HmacKey, sharedHmac } from "./hmac";
import { SHA1_LENGTH } from "./sha1";
import { SHA256_LENGTH } from "./sha256";
import { Encryption, Integrity, Prf } from "./transforms";

const WITH_AES = WITH_AES_CCM || WITH_AES_GCM || WITH_AES_CBC || WITH_AES_CTR;
const WITH_HMAC_SUITES = WITH_AES_CBC || WITH_AES_CTR || WITH_NULL_ENCRYPTION;

const NONCE_IV_LENGTH = 8;
const SHA1_ICV = 12;
const LONGEST_ICV = 16;
/** The flags of CCM's counter blocks when the length field has four bytes (RFC 4309 section 2). */
const CCM_FLAGS = 3;

/** The transform that sends its IV, for one that does not (RFC 8750). The algorithm is the same. */
function algorithmOf(encryption: Encryption): Encryption {
  if (encryption == Encryption.AesCcm8ImplicitIv) return Encryption.AesCcm8;
  if (encryption == Encryption.AesGcm16ImplicitIv) return Encryption.AesGcm16;
  if (encryption == Encryption.ChaCha20Poly1305ImplicitIv) return Encryption.ChaCha20Poly1305;
  return encryption;
}

function isCompiled(algorithm: Encryption): bool {
  return (
    (WITH_AES_CCM && algorithm == Encryption.AesCcm8) ||
    (WITH_AES_GCM && algorithm == Encryption.AesGcm16) ||
    (WITH_CHACHA20_POLY1305 && algorithm == Encryption.ChaCha20Poly1305) ||
    (WITH_AES_CBC && algorithm == Encryption.AesCbc) ||
    (WITH_AES_CTR && algorithm == Encryption.AesCtr) ||
    (WITH_NULL_ENCRYPTION && algorithm == Encryption.Null)
  );
}

function usesAes(algorithm: Encryption): bool {
  return algorithm != Encryption.Null && algorithm != Encryption.ChaCha20Poly1305;
}

function saltLengthOf(algorithm: Encryption): i32 {
  if (algorithm == Encryption.Null || algorithm == Encryption.AesCbc) return 0;
  return algorithm == Encryption.AesCcm8 ? 3 : 4;
}

@inline
export function hasImplicitIv(encryption: Encryption): bool {
  return encryption >= Encryption.AesCcm8ImplicitIv && encryption <= Encryption.ChaCha20Poly1305ImplicitIv;
}

export function isAead(encryption: Encryption): bool {
  const algorithm = algorithmOf(encryption);
  return (
    algorithm == Encryption.AesCcm8 || algorithm == Encryption.AesGcm16 || algorithm == Encryption.ChaCha20Poly1305
  );
}

/** Whether this build has the suite. `keyBits` is 0 where the key's length is fixed. */
export function supportsCipher(encryption: Encryption, keyBits: i32, integrity: Integrity): bool {
  const algorithm = algorithmOf(encryption);
  if (!isCompiled(algorithm)) return false;
  if (usesAes(algorithm) ? keyBits != 128 && keyBits != 256 : keyBits != 0) return false;
  if (isAead(algorithm)) return integrity == Integrity.None;
  return integrity == Integrity.HmacSha256_128 || (WITH_SHA1 && integrity == Integrity.HmacSha1_96);
}

/** The key and then the salt, which CTR calls the nonce. */
export function encryptionKeyLength(encryption: Encryption, keyBits: i32): i32 {
  const algorithm = algorithmOf(encryption);
  return (algorithm == Encryption.ChaCha20Poly1305 ? CHACHA_KEY_LENGTH : keyBits >> 3) + saltLengthOf(algorithm);
}

export function integrityKeyLength(integrity: Integrity): i32 {
  if (integrity == Integrity.None) return 0;
  return integrity == Integrity.HmacSha1_96 ? SHA1_LENGTH : SHA256_LENGTH;
}

/** What the algorithm consumes, whether or not it is sent. */
export function ivLengthOf(encryption: Encryption): i32 {
  if (encryption == Encryption.Null) return 0;
  return encryption == Encryption.AesCbc ? BLOCK : NONCE_IV_LENGTH;
}

export function icvLengthOf(encryption: Encryption, integrity: Integrity): i32 {
  if (algorithmOf(encryption) == Encryption.AesCcm8) return CCM_TAG_LENGTH;
  return integrity == Integrity.HmacSha1_96 ? SHA1_ICV : LONGEST_ICV;
}

/** The text's length must be a multiple of this. */
export function blockLengthOf(encryption: Encryption): i32 {
  return encryption == Encryption.AesCbc ? BLOCK : 1;
}

/** Behind the fields lie the nonce block, the encryption key, and HMAC's or GHASH's key. */
@unmanaged
export class Cipher {
  encryption: Encryption;
  ivLength: i32;
  icvLength: i32;
  blockLength: i32;
  private algorithm: Encryption;

  /** Null if the suite is not supported, a key has the wrong length or the arena is full. `release` frees it. */
  static create(
    encryption: Encryption,
    keyBits: i32,
    integrity: Integrity,
    encryptionKey: Slice,
    integrityKey: Slice,
  ): Cipher | null {
    if (!supportsCipher(encryption, keyBits, integrity)) return null;
    if (lengthOf(encryptionKey) != encryptionKeyLength(encryption, keyBits)) return null;
    if (lengthOf(integrityKey) != integrityKeyLength(integrity)) return null;
    const cipher = allocate<Cipher>(BLOCK + AES_KEY_SIZE + (integrity == Integrity.None ? BLOCK : HMAC_KEY_SIZE));
    if (!cipher) return null;
    cipher.encryption = encryption;
    cipher.algorithm = algorithmOf(encryption);
    cipher.ivLength = ivLengthOf(encryption);
    cipher.icvLength = icvLengthOf(encryption, integrity);
    cipher.blockLength = blockLengthOf(encryption);
    cipher.setEncryptionKey(encryptionKey);
    if (WITH_HMAC_SUITES && integrity != Integrity.None) {
      cipher.hmacKey.set(integrity == Integrity.HmacSha1_96 ? Prf.HmacSha1 : Prf.HmacSha256, integrityKey);
    }
    return cipher;
  }

  /**
   * Encrypts `text` in place and writes `icv`. An AEAD takes `header` as its associated data; an
   * HMAC covers `header`, `iv`, the ciphertext and `trailer`.
   */
  seal(header: Slice, iv: Slice, text: Slice, icv: Slice, trailer: Slice = EMPTY): void {
    const algorithm = this.algorithm;
    if (WITH_AES_CCM && algorithm == Encryption.AesCcm8) {
      sealCcm(this.aesKey, this.nonceWith(iv), header, text, icv);
    } else if (WITH_AES_GCM && algorithm == Encryption.AesGcm16) {
      sealGcm(this.aesKey, this.authenticationKey, this.nonceWith(iv), header, text, icv);
    } else if (WITH_CHACHA20_POLY1305 && algorithm == Encryption.ChaCha20Poly1305) {
      sealChaCha20Poly1305(this.key, this.nonceWith(iv), header, text, icv);
    } else if (WITH_HMAC_SUITES) {
      if (WITH_AES_CBC && algorithm == Encryption.AesCbc) encryptCbc(this.aesKey, iv, text);
      if (WITH_AES_CTR && algorithm == Encryption.AesCtr) applyCtr(this.aesKey, this.nonceWith(iv), 1, text, text);
      this.authenticate(header, iv, text, trailer, take(icv, this.icvLength));
    }
  }

  /**
   * Undoes `seal`. `plaintext` is `ciphertext` or does not overlap it. A refusal leaves none of the
   * text there, and may zero it: to try again, decrypt into another buffer.
   */
  open(header: Slice, iv: Slice, ciphertext: Slice, icv: Slice, plaintext: Slice, trailer: Slice = EMPTY): bool {
    const algorithm = this.algorithm;
    if (WITH_AES_CCM && algorithm == Encryption.AesCcm8) {
      return openCcm(this.aesKey, this.nonceWith(iv), header, ciphertext, icv, plaintext);
    }
    if (WITH_AES_GCM && algorithm == Encryption.AesGcm16) {
      return openGcm(this.aesKey, this.authenticationKey, this.nonceWith(iv), header, ciphertext, icv, plaintext);
    }
    if (WITH_CHACHA20_POLY1305 && algorithm == Encryption.ChaCha20Poly1305) {
      return openChaCha20Poly1305(this.key, this.nonceWith(iv), header, ciphertext, icv, plaintext);
    }
    return (
      WITH_HMAC_SUITES && this.verify(header, iv, ciphertext, trailer, icv) && this.decrypt(iv, ciphertext, plaintext)
    );
  }

  /** Four bytes that end in the salt, the IV, and four zeros where the block counter goes. */
  @inline private get nonce(): usize {
    return changetype<usize>(this) + sizeOf<Cipher>();
  }

  @inline private get key(): usize {
    return this.nonce + BLOCK;
  }

  @inline private get authenticationKey(): usize {
    return this.key + AES_KEY_SIZE;
  }

  @inline private get aesKey(): AesKey {
    return changetype<AesKey>(this.key);
  }

  @inline private get hmacKey(): HmacKey {
    return changetype<HmacKey>(this.authenticationKey);
  }

  @inline private nonceWith(iv: Slice): usize {
    store<u64>(this.nonce, load<u64>(addressOf(iv, 0, NONCE_IV_LENGTH), 0, 1), 4, 4);
    return this.nonce;
  }

  private setEncryptionKey(material: Slice): void {
    const saltLength = saltLengthOf(this.algorithm);
    const key = take(material, lengthOf(material) - saltLength);
    if (this.algorithm == Encryption.AesCcm8) store<u8>(this.nonce, CCM_FLAGS);
    copy(slice(this.nonce + 4 - saltLength, saltLength), drop(material, lengthOf(key)));
    if (WITH_AES && usesAes(this.algorithm)) this.aesKey.expand(key);
    else copy(slice(this.key, CHACHA_KEY_LENGTH), key);
    if (WITH_AES_GCM && this.algorithm == Encryption.AesGcm16) deriveHashKey(this.aesKey, this.authenticationKey);
  }

  private authenticate(header: Slice, iv: Slice, ciphertext: Slice, trailer: Slice, icv: Slice): void {
    sharedHmac.begin(this.hmacKey).update(header).update(iv).update(ciphertext).update(trailer).finish(icv);
  }

  private verify(header: Slice, iv: Slice, ciphertext: Slice, trailer: Slice, icv: Slice): bool {
    const expected = slice(memory.data(LONGEST_ICV), this.icvLength);
    this.authenticate(header, iv, ciphertext, trailer, expected);
    const isAuthentic = equal(expected, take(icv, this.icvLength));
    wipe(expected);
    return isAuthentic;
  }

  private decrypt(iv: Slice, ciphertext: Slice, plaintext: Slice): bool {
    if (WITH_AES_CBC && this.algorithm == Encryption.AesCbc) {
      if (lengthOf(ciphertext) % BLOCK != 0) return false;
      decryptCbc(this.aesKey, iv, ciphertext, plaintext);
    } else if (WITH_AES_CTR && this.algorithm == Encryption.AesCtr) {
      applyCtr(this.aesKey, this.nonceWith(iv), 1, ciphertext, plaintext);
    } else {
      copy(plaintext, ciphertext);
    }
    return true;
  }
}
