/** NAT detection (RFC 7296 section 2.23). */
import { placeStatic } from "../base/arena";
import { EMPTY, equal, setU64, Slice, slice, take } from "../base/slice";
import { Writer } from "../base/writer";
import { sha1 } from "../crypto/sha1";
import { localPort, remotePort } from "../ipsec/outer";
import { Connection } from "./connection";
import { Notify } from "./constants";
import { Payloads, PayloadWriter } from "./payloads";
import { IkeSa } from "./sa";

const HASH_LENGTH = 20;
const INPUT_LENGTH = 34;

function hash(initiatorSpi: u64, responderSpi: u64, address: Slice, port: u32): Slice {
  const buffer = slice(memory.data(INPUT_LENGTH), INPUT_LENGTH);
  const input = placeStatic<Writer>().open(buffer);
  setU64(input.reserve(8), 0, initiatorSpi);
  setU64(input.reserve(8), 0, responderSpi);
  input.bytes(address);
  input.u16(port);
  sha1(buffer, take(buffer, HASH_LENGTH));
  return take(buffer, HASH_LENGTH);
}

export function writeNatDetection(out: PayloadWriter, connection: Connection, sa: IkeSa): void {
  out.notify(
    Notify.NatDetectionSource,
    hash(sa.initiatorSpi, sa.responderSpi, connection.local.address, localPort(sa.ports)),
  );
  out.notify(
    Notify.NatDetectionDestination,
    hash(sa.initiatorSpi, sa.responderSpi, connection.remote.address, remotePort(sa.ports)),
  );
}

/** Whether the peer sent hashes of this type, and none is `expected`. */
function differs(message: Payloads, type: Notify, expected: Slice): bool {
  let data = message.notification(type);
  if (data == EMPTY) return false;
  while (data != EMPTY && !equal(data, expected)) data = message.notification(type, true);
  return data == EMPTY;
}

/** `responderSpi` is the one in the message's header. */
export function detectNat(message: Payloads, connection: Connection, sa: IkeSa, responderSpi: u64): bool {
  return (
    differs(
      message,
      Notify.NatDetectionSource,
      hash(sa.initiatorSpi, responderSpi, connection.remote.address, remotePort(sa.ports)),
    ) ||
    differs(
      message,
      Notify.NatDetectionDestination,
      hash(sa.initiatorSpi, responderSpi, connection.local.address, localPort(sa.ports)),
    )
  );
}
