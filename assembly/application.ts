/** What an application imports as "thinwire/assembly/application" (docs/applications.md). */
export { getU16, getU32, getU8, lengthOf, slice, Slice } from "./base/slice";
export { Status } from "./base/status";
export { Writer } from "./base/writer";
export { cancelTimer, setTimer } from "./endpoint/board/application";
export { now } from "./endpoint/board/clock";
export { isConnected, sendPacket } from "./endpoint/board/device";
export { draft, LONGEST_PAYLOAD, send } from "./endpoint/board/sending";
export { noise as readAdc } from "./link/hal";
