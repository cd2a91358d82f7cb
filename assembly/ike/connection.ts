import { allocate, bytesAfter, placeStatic, sizeOf } from "../base/arena";
import { WITH_COAP, WITH_MANUAL_KEYS, WITH_ROHC, WITH_STOCK_PEERS } from "../base/build";
import { Reader } from "../base/reader";
import { copy, lengthOf, Slice, startOf } from "../base/slice";
import { Status } from "../base/status";
import { Parameters, PARAMETERS_LENGTH } from "../ipsec/parameters";
import { isExceptionList } from "../ipsec/policy";
import { isSelectorList } from "../ipsec/selector";
import { IPV6_ADDRESS_LENGTH } from "../wire/ipv6";
import { ProtocolId } from "./constants";
import { supportsSuites } from "./suite";
import { Carriage, CONNECTION_FORMAT_VERSION, ConnectionFlag, Keying, Role } from "./vocabulary";

/** An identity's type and three reserved bytes. */
export const IDENTITY_HEADER_LENGTH = 4;
const reader = placeStatic<Reader>();

@unmanaged
export class End {
  address: Slice;
  /** The body of an Identification payload. */
  identity: Slice;
  selectors: Slice;

  read(): bool {
    this.address = reader.bytes(IPV6_ADDRESS_LENGTH);
    this.identity = readSection();
    this.selectors = readSection();
    return lengthOf(this.identity) >= IDENTITY_HEADER_LENGTH && isSelectorList(this.selectors);
  }
}

function readSection(): Slice {
  return reader.bytes(reader.u16());
}

/** What both ends were configured with: views into a copy of the encoding in docs/wire-format.md. */
@unmanaged
export class Connection {
  encoded: Slice;
  ikeSuites: Slice;
  espSuites: Slice;
  /** The shared secret, or manual SAs. */
  secret: Slice;
  exceptions: Slice;
  applicationRules: Slice;
  device: End;
  gateway: End;
  /** `device` and `gateway` again, as this endpoint sees them. */
  local: End;
  remote: End;
  parameters: Parameters;
  linkAddress: i32;
  keying: Keying;
  carriage: Carriage;
  flags: u32;
  ikeSeconds: u32;
  childSeconds: u32;
  childPackets: u32;
  livenessSeconds: u32;

  /** Call `read` next. Freed with `release`, which wipes the secret. */
  static create(encoded: Slice, role: Role): Connection | null {
    const endSize = sizeOf<End>();
    const connection = allocate<Connection>(2 * endSize + lengthOf(encoded));
    if (!connection) return null;
    connection.device = changetype<End>(startOf(bytesAfter(connection, 0, endSize)));
    connection.gateway = changetype<End>(startOf(bytesAfter(connection, endSize, endSize)));
    connection.local = role == Role.Device ? connection.device : connection.gateway;
    connection.remote = role == Role.Device ? connection.gateway : connection.device;
    connection.encoded = copy(bytesAfter(connection, 2 * endSize, lengthOf(encoded)), encoded);
    return connection;
  }

  /** `Unsupported` means that this build lacks something that the connection needs. */
  read(): Status {
    if (reader.open(this.encoded).u8() != CONNECTION_FORMAT_VERSION) return Status.Unsupported;
    this.linkAddress = reader.u16();
    this.keying = reader.u8();
    this.carriage = reader.u8();
    this.flags = reader.u8();
    const parameters = reader.bytes(PARAMETERS_LENGTH);
    this.ikeSeconds = reader.u32();
    this.childSeconds = reader.u32();
    this.childPackets = reader.u32();
    this.livenessSeconds = reader.u32();
    if (!this.device.read() || !this.gateway.read()) return Status.BadConfiguration;
    this.ikeSuites = readSection();
    this.espSuites = readSection();
    this.secret = readSection();
    this.exceptions = readSection();
    this.applicationRules = readSection();
    if (reader.overrun || reader.remaining > 0) return Status.BadConfiguration;
    this.parameters = Parameters.of(parameters);
    return !this.consistent ? Status.BadConfiguration : this.supported ? Status.Ok : Status.Unsupported;
  }

  @inline get transport(): bool {
    return (this.flags & ConnectionFlag.Transport) != 0;
  }

  @inline get onDevice(): bool {
    return this.local == this.device;
  }

  private get consistent(): bool {
    if (this.keying > Keying.Manual || this.carriage > Carriage.Standard) return false;
    if (this.keying != Keying.None && lengthOf(this.secret) == 0) return false;
    if (this.ikeSeconds == 0 || this.childSeconds == 0 || this.childPackets == 0) return false;
    return this.parameters.complete() && isExceptionList(this.exceptions);
  }

  private get supported(): bool {
    if (!WITH_STOCK_PEERS && this.carriage != Carriage.Link) return false;
    if (!WITH_MANUAL_KEYS && this.keying == Keying.Manual) return false;
    if (!WITH_COAP && lengthOf(this.applicationRules) > 0) return false;
    if (this.keying == Keying.None) return true;
    if (this.flags & ConnectionFlag.Rohc && (!WITH_ROHC || this.keying == Keying.Manual)) return false;
    if (this.keying == Keying.SharedSecret && !supportsSuites(this.ikeSuites, ProtocolId.Ike)) return false;
    return supportsSuites(this.espSuites, ProtocolId.Esp);
  }
}
