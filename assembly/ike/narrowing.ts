/** Traffic Selector payloads and their narrowing (RFC 7296 sections 2.9 and 3.13). */
import { copy, drop, EMPTY, getU16, getU8, lengthOf, part, Slice, take } from "../base/slice";
import { isSelectorList, listCovers, MOST_SELECTORS, Selector, SELECTOR_LENGTH } from "../ipsec/selector";

export const LONGEST_SELECTOR_LIST = MOST_SELECTORS * SELECTOR_LENGTH;
const COUNT_LENGTH = 4;
const SELECTOR_HEADER_LENGTH = 4;

/** What a responder accepts: all that `ours` shares with the payload, in `out`. It may be nothing. */
export function narrow(ours: Slice, payload: Slice, out: Slice): Slice {
  let length = 0;
  for (let offset = COUNT_LENGTH; offset + SELECTOR_HEADER_LENGTH <= lengthOf(payload);) {
    const size = i32(getU16(payload, offset + 2));
    if (size < SELECTOR_HEADER_LENGTH || size > lengthOf(payload) - offset) return EMPTY;
    const usable = size == SELECTOR_LENGTH && Selector.at(payload, offset).usable;
    for (let own = 0; usable && own < lengthOf(ours) && length < LONGEST_SELECTOR_LIST; own += SELECTOR_LENGTH) {
      const shared = Selector.at(copy(drop(out, length), part(ours, own, SELECTOR_LENGTH)), 0);
      if (shared.intersect(Selector.at(payload, offset)) && !listCovers(take(out, length), shared))
        length += SELECTOR_LENGTH;
    }
    offset += size;
  }
  return take(out, length);
}

/** The responder's selectors, word for word so that both ends derive the same rules, if `ours` covers them. */
export function acceptNarrowed(ours: Slice, payload: Slice): Slice {
  if (lengthOf(payload) < COUNT_LENGTH) return EMPTY;
  const list = drop(payload, COUNT_LENGTH);
  if (!isSelectorList(list) || getU8(payload, 0) * SELECTOR_LENGTH != lengthOf(list)) return EMPTY;
  for (let offset = 0; offset < lengthOf(list); offset += SELECTOR_LENGTH) {
    if (!listCovers(ours, Selector.at(list, offset))) return EMPTY;
  }
  return list;
}
