import { WITH_CHACHA20_POLY1305 } from "../base/build";
import { addressOf, lengthOf, Slice, slice } from "../base/slice";
import { Cipher, encryptionKeyLength, hasImplicitIv, integrityKeyLength, supportsCipher } from "../crypto/cipher";
import { supportsGroup } from "../crypto/key-exchange";
import { supportsPrf } from "../crypto/prf";
import { Encryption, Group, Prf } from "../crypto/transforms";
import { ProtocolId } from "./constants";

export const SUITE_LENGTH = 6;
const MOST_SUITES = 16;

/** One transform of each type, by IANA number. A list of suites is a slice of these, best first. */
@unmanaged
export class Suite {
  encryption: u8;
  /** 0 for a cipher with a fixed key, unless the peer has stated its length. */
  keyBytes: u8;
  integrity: u8;
  prf: u8;
  group: u8;
  extendedSequenceNumbers: u8;

  @inline static at(list: Slice, offset: i32): Suite {
    return changetype<Suite>(addressOf(list, offset, SUITE_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), SUITE_LENGTH);
  }

  get keyBits(): i32 {
    return i32(this.keyBytes) << 3;
  }

  get isChaCha(): bool {
    return this.encryption == Encryption.ChaCha20Poly1305 || this.encryption == Encryption.ChaCha20Poly1305ImplicitIv;
  }

  get encryptionKeyLength(): i32 {
    return encryptionKeyLength(this.encryption, this.keyBits);
  }

  get integrityKeyLength(): i32 {
    return integrityKeyLength(this.integrity);
  }

  createCipher(encryptionKey: Slice, integrityKey: Slice): Cipher | null {
    const keyBits = WITH_CHACHA20_POLY1305 && this.isChaCha ? 0 : this.keyBits;
    return Cipher.create(this.encryption, keyBits, this.integrity, encryptionKey, integrityKey);
  }

  /** Whether this build can use the suite for a protocol. */
  supports(protocol: ProtocolId): bool {
    if (!supportsCipher(this.encryption, this.keyBits, this.integrity) || this.extendedSequenceNumbers > 1)
      return false;
    if (protocol == ProtocolId.Esp)
      return this.prf == Prf.None && (this.group == Group.None || supportsGroup(this.group));
    // RFC 8750 section 7 keeps the implicit IV out of IKE, and IKE is never sent in the clear.
    if (hasImplicitIv(this.encryption) || this.encryption == Encryption.Null) return false;
    return supportsPrf(this.prf) && supportsGroup(this.group) && this.extendedSequenceNumbers == 0;
  }
}

export function supportsSuites(list: Slice, protocol: ProtocolId): bool {
  const length = lengthOf(list);
  if (length == 0 || length > MOST_SUITES * SUITE_LENGTH || length % SUITE_LENGTH != 0) return false;
  for (let offset = 0; offset < length; offset += SUITE_LENGTH) {
    if (!Suite.at(list, offset).supports(protocol)) return false;
  }
  return true;
}

export function offersGroup(list: Slice, group: i32): bool {
  for (let offset = 0; offset < lengthOf(list); offset += SUITE_LENGTH) {
    if (Suite.at(list, offset).group == group) return true;
  }
  return false;
}
