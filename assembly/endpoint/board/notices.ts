/** What the board tells the host without being asked, and the counters of its own troubles. */
import { placeStatic } from "../../base/arena";
import { getU32, setU32, slice, Slice } from "../../base/slice";
import { Status, STATUS_LIMIT } from "../../base/status";
import { SerialWriter } from "../../link/serial-line";
import { Notice } from "../../link/serial-messages";

const COUNTERS_LENGTH = STATUS_LIMIT * sizeof<u32>();
const COUNTERS = memory.data(COUNTERS_LENGTH, 4);

export const toHost = placeStatic<SerialWriter>();

export function notify(type: Notice, body: Slice): void {
  toHost.begin(type).bytes(body).end();
}

export function problemCount(status: Status): u32 {
  return getU32(slice(COUNTERS, COUNTERS_LENGTH), status * sizeof<u32>());
}

export function countProblem(status: Status): void {
  setU32(slice(COUNTERS, COUNTERS_LENGTH), status * sizeof<u32>(), problemCount(status) + 1);
}

export function notifyProblem(status: Status): void {
  toHost.begin(Notice.Problem).u8(status).end();
}

/** For a trouble that the endpoint has not counted. */
export function reportProblem(status: Status): void {
  countProblem(status);
  notifyProblem(status);
}
