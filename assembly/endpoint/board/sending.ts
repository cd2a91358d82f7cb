/** Sending, for applications. Its buffer is part of an image only if the application uses it. */
import { placeStatic } from "../../base/arena";
import { drop, lengthOf, slice, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { Writer } from "../../base/writer";
import { DATAGRAM_HEADROOM, wrapDatagram } from "./datagram";
import { sendPacket } from "./device";

export const LONGEST_PAYLOAD = 256;
const BUFFER_LENGTH = DATAGRAM_HEADROOM + LONGEST_PAYLOAD;
@lazy
const BUFFER = memory.data(BUFFER_LENGTH, 4);

/** An empty payload to write to. Pass its `written` to `send`. There is one at a time. */
export function draft(): Writer {
  return placeStatic<Writer>().open(drop(slice(BUFFER, BUFFER_LENGTH), DATAGRAM_HEADROOM));
}

/** Sends a UDP datagram to the gateway's side of the connection. */
export function send(payload: Slice): Status {
  if (lengthOf(payload) > LONGEST_PAYLOAD) return Status.TooLong;
  return sendPacket(wrapDatagram(slice(BUFFER, BUFFER_LENGTH), payload));
}
