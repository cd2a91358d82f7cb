/** Finds what the draft has changed outside the base header's fields. */
import { equal, getU16, getU32, lengthOf, Slice } from "../../base/slice";
import { Protocol } from "../../wire/protocol";
import { draft, Flow } from "./flow";
import { Change, Changes } from "./history";
import { IpHeader } from "./ip";
import { Ah, Gre, greHas, greKeyOffset, isOptionsHeader, sequenceOffset } from "./layout";
import { includes, Index } from "./option-table";

/** Steps of GRE's or AH's sequence number up to this stay within 31 bits across the widest window. */
const LONGEST_EXTENSION_STEP: u32 = 1 << 24;

export function hasSamePorts(earlier: Flow): bool {
  const before = earlier.tcp;
  return before.sourcePort == draft.tcp.sourcePort && before.destinationPort == draft.tcp.destinationPort;
}

export function compareChains(earlier: Flow): Change {
  if (earlier.layerCount != draft.layerCount) return Change.Path | Change.Static;
  let changes: Change = hasSamePorts(earlier) ? 0 : Change.Static;
  for (let i = 0; i < i32(draft.layerCount) - 1; i++) {
    const layer = draft.layer(i);
    const earlierLayer = earlier.layer(i);
    if (layer.protocol != earlierLayer.protocol) return Change.Path | Change.Static;
    const before = earlier.bytesOf(earlierLayer);
    const now = draft.bytesOf(layer);
    if (!layer.isIp) {
      changes |= compareExtensions(layer.protocol, before, now);
      continue;
    }
    changes |= compareIpHeaders(IpHeader.of(before), IpHeader.of(now), layer == draft.innermost);
    if (layer != draft.innermost && layer.ipIdBehavior != earlierLayer.ipIdBehavior) changes |= Change.Dynamic;
  }
  return changes;
}

function compareIpHeaders(before: IpHeader, now: IpHeader, isInnermost: bool): Change {
  if (!equal(before.addresses, now.addresses)) return Change.Path | Change.Static;
  let changes: Change = !now.isV4 && before.v6.flowLabel != now.v6.flowLabel ? Change.Static : 0;
  if (isInnermost) return changes;
  if (before.ttl != now.ttl) changes |= Change.OuterTtl;
  if (before.trafficClass != now.trafficClass) changes |= Change.OuterTrafficClass;
  if (before.dontFragment != now.dontFragment) changes |= Change.Dynamic;
  return changes;
}

function compareExtensions(protocol: u32, before: Slice, now: Slice): Change {
  if (lengthOf(before) != lengthOf(now) || !hasSameStaticPart(protocol, before, now)) {
    return Change.Static | Change.Extension;
  }
  let changes: Change = hasSameDynamicPart(protocol, before, now) ? 0 : Change.Dynamic | Change.Extension;
  const offset = sequenceOffset(protocol, now);
  const step: u32 = offset == 0 ? 0 : getU32(now, offset) - getU32(before, offset);
  if (step > 1) changes |= step > LONGEST_EXTENSION_STEP ? Change.Dynamic : Change.ExtensionJump;
  return changes;
}

/** Of two headers that are equally long. */
function hasSameStaticPart(protocol: u32, before: Slice, now: Slice): bool {
  if (protocol == Protocol.Authentication) return getU32(before, Ah.Spi) == getU32(now, Ah.Spi);
  if (protocol != Protocol.Gre) return isOptionsHeader(protocol) || equal(before, now);
  if (getU32(before, Gre.Flags) != getU32(now, Gre.Flags)) return false;
  return !greHas(now, Gre.HasKey) || getU32(before, greKeyOffset(now)) == getU32(now, greKeyOffset(now));
}

function hasSameDynamicPart(protocol: u32, before: Slice, now: Slice): bool {
  if (protocol == Protocol.Authentication) return getU16(before, Ah.Reserved) == getU16(now, Ah.Reserved);
  return !isOptionsHeader(protocol) || equal(before, now);
}

/**
 * An item that has left the list is sent afresh when it returns, because the few packets that
 * carried it may all have been lost. A generic item counts as static until it first changes.
 */
export function compareOptions(earlier: Flow, changes: Changes): void {
  const before = earlier.options;
  const now = draft.options;
  const listedBefore = before.listed;
  const listed = now.listed;
  if (!equal(before.list, now.list)) changes.headers |= Change.OptionList;
  now.changing = before.changing;
  changes.definedItems = listed & ~listedBefore;
  for (let index: Index = 0; index < Index.Count; index++) {
    if (!includes(listed & listedBefore, index) || index == Index.Timestamps) continue;
    const item = now.item(index);
    const earlierItem = before.item(index);
    if (equal(item, earlierItem)) continue;
    const isSameGeneric = index >= Index.FirstGeneric && getU16(item, 0) == getU16(earlierItem, 0);
    if (index == Index.Sack || (isSameGeneric && includes(now.changing, index))) changes.alteredItems |= 1 << index;
    else changes.definedItems |= 1 << index;
    if (isSameGeneric) now.changing |= 1 << index;
  }
}

/** Whether the draft sends old data again, or repeats an acknowledgment. */
export function suggestsLoss(earlier: Flow): bool {
  const before = earlier.tcp;
  const now = draft.tcp;
  if (draft.payloadLength > 0) return i32(now.sequenceNumber - before.sequenceNumber - earlier.payloadLength) < 0;
  const isRepeat = now.acknowledgmentNumber == before.acknowledgmentNumber && now.window == before.window;
  return isRepeat && earlier.payloadLength == 0 && now.flags == before.flags;
}
