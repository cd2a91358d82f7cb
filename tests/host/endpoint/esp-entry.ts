/** Standard ESP on one SA, for the vectors. */
import { placeStatic } from "../../../assembly/base/arena";
import { Result } from "../../../assembly/base/result";
import { drop, EMPTY, Slice } from "../../../assembly/base/slice";
import { Cipher } from "../../../assembly/crypto/cipher";
import { SecurityAssociation } from "../../../assembly/ipsec/association";
import { decapsulate, encapsulate, Encapsulation } from "../../../assembly/ipsec/esp";
import { Flow } from "../../../assembly/ipsec/flow";
import { Direction } from "../../../assembly/schc/vocabulary";

export * from "../../../assembly/entry/memory";

const flow = placeStatic<Flow>();
const how = placeStatic<Encapsulation>();
let sa: SecurityAssociation | null = null;

export function open(
  encryption: i32,
  keyBits: i32,
  integrity: i32,
  key: Slice,
  integrityKey: Slice,
  spi: u32,
  extended: bool,
): void {
  sa = SecurityAssociation.create(spi, Cipher.create(encryption, keyBits, integrity, key, integrityKey), extended);
}

export function protect(
  sequence: u64,
  source: Slice,
  destination: Slice,
  packet: Slice,
  iv: Slice,
  out: Slice,
): Result {
  flow.parse(packet, Direction.Up);
  how.source = source;
  how.destination = destination;
  return encapsulate(sa!, sequence, how, packet, flow, out, iv);
}

export function unprotect(highest: u64, source: Slice, packet: Slice, out: Slice): Result {
  flow.parse(packet, Direction.Up);
  sa!.window.startAfter(highest);
  return decapsulate(sa!, source == EMPTY, packet, flow, drop(packet, flow.upperLayerOffset), out);
}
