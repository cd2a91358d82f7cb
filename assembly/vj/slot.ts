import { ListedContext } from "../base/context-list";
import { copy, drop, lengthOf, Slice, take } from "../base/slice";
import { IPV4_HEADER_LENGTH, Ipv4Header } from "../wire/ipv4";
import { TCP_HEADER_LENGTH, TcpHeader } from "../wire/tcp";

/** IPv4 and TCP headers, each with forty bytes of options. */
export const LONGEST_HEADERS = 120;

/** The bit of the change mask that says a connection number follows. */
export const EXPLICIT_CONNECTION: u32 = 0x40;

export function ipLengthOf(packet: Slice): i32 {
  return Ipv4Header.of(packet).headerWords << 2;
}

export function tcpOf(packet: Slice): TcpHeader {
  return TcpHeader.of(drop(packet, ipLengthOf(packet)));
}

/** The length of an IPv4 header and the TCP header behind it, or 0 if `packet` does not hold both. */
export function headersLengthOf(packet: Slice): i32 {
  if (lengthOf(packet) < IPV4_HEADER_LENGTH || Ipv4Header.of(packet).version != 4) return 0;
  const ipLength = ipLengthOf(packet);
  if (ipLength < IPV4_HEADER_LENGTH || ipLength + TCP_HEADER_LENGTH > lengthOf(packet)) return 0;
  const tcpLength = i32(tcpOf(packet).headerWords << 2);
  return tcpLength < TCP_HEADER_LENGTH || ipLength + tcpLength > lengthOf(packet) ? 0 : ipLength + tcpLength;
}

/** The last headers of one connection. */
@unmanaged
export class Slot extends ListedContext {
  headers: Slice;

  /** How much data came with them. */
  get dataLength(): i32 {
    return i32(Ipv4Header.of(this.headers).totalLength) - lengthOf(this.headers);
  }

  save(packet: Slice, headersLength: i32): void {
    this.headers = copy(this.storage, take(packet, headersLength));
  }
}
