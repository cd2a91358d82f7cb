/**
 * Recognizes the IR packets of ROHCv2 (RFC 5225), so that they get a refusal that says so. Only the
 * low octet of a profile's identifier is sent, and that is the same for 0x0102 as for 0x0002.
 */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { IPV6_ADDRESS_LENGTH } from "../wire/ipv6";
import { Channel } from "./channel";
import { Profile } from "./constants";
import { readSdvl } from "./encoding";
import { Header, PacketType } from "./header";

const enum StaticFlag {
  Ipv6 = 0x80,
  Innermost = 0x40,
  FlowLabel = 0x10,
}

const ID_BEHAVIOUR_MASK = 3;
const ID_IS_ZERO = 3;
const MAX_LEVELS = 8;
const RTP_STRIDE = 0x08;
const RTP_TIME_STRIDE = 0x04;

/** Skips the IP headers of both chains and the static transport part between them (section 6.8.2.4). */
function skipIpChains(reader: Reader, profile: Profile): bool {
  let levels = 0;
  let ipv6Levels = 0;
  for (let first: u32 = 0; !(first & StaticFlag.Innermost); levels++) {
    if (levels == MAX_LEVELS) return false;
    first = reader.u8();
    if (first & StaticFlag.Ipv6) {
      ipv6Levels |= 1 << levels;
      reader.bytes((first & StaticFlag.FlowLabel ? 3 : 1) + 2 * IPV6_ADDRESS_LENGTH);
    } else if (first & ~StaticFlag.Innermost) return false;
    else reader.bytes(9);
  }
  reader.bytes(profile == Profile.Ip ? 0 : profile == Profile.Rtp ? 8 : 4);
  for (let level = 0; level < levels; level++) {
    const isEndpoint = profile == Profile.Ip && level == levels - 1;
    if ((ipv6Levels >> level) & 1) reader.bytes(isEndpoint ? 3 : 2);
    else {
      const flags = reader.u8();
      if (flags >> (isEndpoint ? 5 : 3) != 0) return false;
      reader.bytes((flags & ID_BEHAVIOUR_MASK) == ID_IS_ZERO ? 2 : 4);
    }
  }
  return true;
}

/** Whether `received` is an IR whose CRC is right for the length that ROHCv2 would give its header. */
export function isVersion2Ir(channel: Channel, received: Header): bool {
  const profile = received.profile;
  if (received.type != (PacketType.Ir | 1) || profile < Profile.Rtp || profile > Profile.Ip) return false;
  const header = placeStatic<Header>().parse(channel, received.whole);
  if (!skipIpChains(header, profile)) return false;
  // The IP-only profile's MSN, or UDP's checksum, or half of ESP's sequence number.
  header.bytes(2);
  if (profile == Profile.Rtp) {
    const flags = header.u8();
    header.bytes(7);
    if (flags & RTP_STRIDE) readSdvl(header);
    if (flags & RTP_TIME_STRIDE) readSdvl(header);
  } else if (profile != Profile.Ip) {
    header.bytes(2);
    const reorderRatio = header.u8();
    if (reorderRatio > 3) return false;
  }
  return header.irCrcMatches();
}
