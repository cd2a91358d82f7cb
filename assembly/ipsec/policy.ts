/**
 * One peer's part of the SPD (RFC 4301 section 4.4.1): ordered exceptions that bypass or discard,
 * then the selectors to protect. Whatever is left has no policy and is dropped.
 */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { Slice } from "../base/slice";
import { Flow } from "./flow";
import { isSelectorList, selects } from "./selector";
import { Verdict } from "./vocabulary";

const reader = placeStatic<Reader>();

/** An exception is a verdict byte and two lists of selectors, each behind its 16-bit length. */
export function isExceptionList(exceptions: Slice): bool {
  for (reader.open(exceptions); reader.remaining > 0;) {
    const verdict = reader.u8();
    if (verdict != Verdict.Bypass && verdict != Verdict.Discard) return false;
    if (!isSelectorList(reader.bytes(reader.u16())) || !isSelectorList(reader.bytes(reader.u16()))) return false;
  }
  return true;
}

/** The verdict of the first exception that selects the flow, or `Verdict.None`. */
export function findException(exceptions: Slice, flow: Flow): Verdict {
  for (reader.open(exceptions); reader.remaining > 0;) {
    const verdict = reader.u8();
    const device = reader.bytes(reader.u16());
    if (selects(device, reader.bytes(reader.u16()), flow)) return verdict;
  }
  return Verdict.None;
}
