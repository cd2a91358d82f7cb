/** Diffie-Hellman in the 2048-bit MODP group (RFC 3526 section 3), in constant time. */
import { placeStatic } from "../base/arena";
import { Slice, take } from "../base/slice";
import { PrimeField } from "./prime-field";

export const MODP_LENGTH = 256;
/** The exponent has more than twice the group's 112 bits of strength, as section 8 asks. */
export const MODP_PRIVATE_LENGTH = 32;

const GENERATOR = 2;
const WORKSPACE = 4 * MODP_LENGTH;

@lazy
const PRIME = memory.data<u32>([
  0xffffffff, 0xffffffff, 0xc90fdaa2, 0x2168c234, 0xc4c6628b, 0x80dc1cd1, 0x29024e08, 0x8a67cc74, 0x020bbea6,
  0x3b139b22, 0x514a0879, 0x8e3404dd, 0xef9519b3, 0xcd3a431b, 0x302b0a6d, 0xf25f1437, 0x4fe1356d, 0x6d51c245,
  0xe485b576, 0x625e7ec6, 0xf44c42e9, 0xa637ed6b, 0x0bff5cb6, 0xf406b7ed, 0xee386bfb, 0x5a899fa5, 0xae9f2411,
  0x7c4b1fe6, 0x49286651, 0xece45b3d, 0xc2007cb8, 0xa163bf05, 0x98da4836, 0x1c55d39a, 0x69163fa8, 0xfd24cf5f,
  0x83655d23, 0xdca3ad96, 0x1c62f356, 0x208552bb, 0x9ed52907, 0x7096966d, 0x670c354e, 0x4abc9804, 0xf1746c08,
  0xca18217c, 0x32905e46, 0x2e36ce3b, 0xe39e772c, 0x180e8603, 0x9b2783a2, 0xec07a28f, 0xb5c55df0, 0x6f4c52c9,
  0xde2bcbf6, 0x95581718, 0x3995497c, 0xea956ae5, 0x15d22618, 0x98fa0510, 0x15728e5a, 0x8aacaa68, 0xffffffff,
  0xffffffff,
]);

@lazy
const field = placeStatic<PrimeField>();
@lazy
const base = memory.data(WORKSPACE, 4);
@lazy
const result = base + MODP_LENGTH;
@lazy
const scratch = result + MODP_LENGTH;

/** With a safe prime, only 0, 1 and -1 generate a small subgroup (RFC 6989 section 2.2): the roots of y^3 - y. */
function hasLargeOrder(): bool {
  field.multiply(result, base, base);
  field.multiply(result, result, base);
  field.subtract(result, result, base);
  return !field.isZero(result);
}

function raiseBase(exponent: Slice, out: Slice): bool {
  field.toMontgomery(base);
  if (!hasLargeOrder()) return false;
  field.power(result, base, take(exponent, MODP_PRIVATE_LENGTH));
  field.fromMontgomery(result);
  field.write(out, result);
  memory.fill(base, 0, WORKSPACE);
  return true;
}

export function modpPublic(exponent: Slice, out: Slice): void {
  field.open(PRIME, MODP_LENGTH, scratch);
  field.setSmall(base, GENERATOR);
  raiseBase(exponent, out);
}

/** False unless 1 < `peerPublic` < p - 1. */
export function modp(exponent: Slice, peerPublic: Slice, out: Slice): bool {
  field.open(PRIME, MODP_LENGTH, scratch);
  return field.read(base, peerPublic) && raiseBase(exponent, out);
}
