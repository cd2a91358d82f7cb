/** A device's endpoint. It replays a conversation that the host had with a gateway, and must say the same. */
import { allocateBytes, openArena, placeStatic } from "../../base/arena";
import { EMPTY, equal, getU32, lengthOf, Slice, slice } from "../../base/slice";
import { Writer } from "../../base/writer";
import { seedRandom } from "../../crypto/random";
import { endpoint } from "../../endpoint/endpoint";
import { Role } from "../../ike/vocabulary";
import { RadioSettings } from "../../link/radio-settings";
import { nextField, nextNumber } from "./cases";

const ARENA_BYTES = 12288;
const LOG_BYTES = 1024;

const radio = placeStatic<RadioSettings>();
const log = placeStatic<Writer>();

let input: Slice = EMPTY;
let output: Slice = EMPTY;

export function setup(): void {
  openArena(slice(memory.data(ARENA_BYTES, 8), ARENA_BYTES));
  log.open(allocateBytes(LOG_BYTES));
  radio.decode(nextField());
  endpoint.open(Role.Device, radio);
  seedRandom(nextField());
}

/** Takes a time, and then a frame or a packet. */
function advance(): void {
  endpoint.advance(getU32(nextField(), 0));
  input = nextField();
}

/** From the connection's bytes to an SA with compiled rules. The output is every frame sent. */
export function handshake(): void {
  endpoint.addPeer(nextField());
  for (let steps = nextNumber(); steps > 0; steps--) {
    advance();
    if (lengthOf(input) > 0) endpoint.receive(input);
    for (let frame = endpoint.nextFrame(); frame != EMPTY; frame = endpoint.nextFrame()) log.bytes(frame);
  }
  output = log.written;
}

export function protect(): void {
  endpoint.send(input);
  output = endpoint.nextFrame();
}

export function unprotect(): void {
  endpoint.receive(input);
  output = endpoint.packet;
}

function isExpected(): bool {
  return equal(output, nextField());
}

export { advance as protect_prepare, advance as unprotect_prepare };
export { isExpected as handshake_check, isExpected as protect_check, isExpected as unprotect_check };
