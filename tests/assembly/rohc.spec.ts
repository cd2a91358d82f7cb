import { allocateBytes, arenaBytesInUse, openArena, placeStatic } from "../../assembly/base/arena";
import { Reader } from "../../assembly/base/reader";
import { failure } from "../../assembly/base/result";
import { setU8, Slice, take } from "../../assembly/base/slice";
import { Status } from "../../assembly/base/status";
import { Writer } from "../../assembly/base/writer";
import { Crc, crcOf } from "../../assembly/crc/rohc";
import { Compressor } from "../../assembly/rohc/compressor";
import { MAX_LARGE_CID } from "../../assembly/rohc/constants";
import { Decompressor } from "../../assembly/rohc/decompressor";
import { decodeLsb, readSdvl, writeSdvl } from "../../assembly/rohc/encoding";
import { freshArena, fromHex, toHex } from "./support";

const ALL_PROFILES = 0x1df;
const LAST_OF_SOURCE = 23;

/** IPv6 with a hop-by-hop header, which gives a context a list. */
function datagram(): Slice {
  const addresses = "20010db8000000000000000000000001 20010db8000000000000000000000002";
  return fromHex("60000000 0011 00 40 " + addresses + " 1100010400000000 0035 0035 0009 1234 78");
}

beforeEach(freshArena);

describe("ROHC's encodings", () => {
  it("give the catalogued check values of CRC-3/ROHC, CRC-7/ROHC and CRC-8/ROHC", () => {
    const digits = fromHex("313233343536373839");
    expect(crcOf(Crc.Three, digits)).toBe(0x6);
    expect(crcOf(Crc.Seven, digits)).toBe(0x53);
    expect(crcOf(Crc.Eight, digits)).toBe(0xd0);
  });

  it("write and read the largest self-describing value of each length (RFC 5795 section 5.3.2)", () => {
    const values: u32[] = [127, 16383, 2097151, 536870911];
    const writer = placeStatic<Writer>().open(allocateBytes(10));
    for (let i = 0; i < values.length; i++) writeSdvl(writer, values[i]);
    expect(toHex(writer.written)).toBe("7fbfffdfffffffffffff");
    const reader = placeStatic<Reader>().open(writer.written);
    for (let i = 0; i < values.length; i++) expect(readSdvl(reader)).toBe(values[i]);
  });

  it("interpret least significant bits on both sides of a wraparound", () => {
    expect(decodeLsb(0x2, 4, 0xfffffffe, 1)).toBe(2);
    expect(decodeLsb(0xf, 4, 0, 1)).toBe(0xffffffff);
  });
});

describe("a ROHC channel's memory", () => {
  it("is all given back, lists included", () => {
    const packet = datagram();
    const compressed = allocateBytes(200);
    const restored = allocateBytes(200);
    const before = arenaBytesInUse();
    const compressor = Compressor.create(1, false, ALL_PROFILES, 0)!;
    const decompressor = Decompressor.create(1, false, ALL_PROFILES, 100)!;
    for (let source = 0; source < 5; source++) {
      setU8(packet, LAST_OF_SOURCE, source);
      const length = decompressor.decompress(take(compressed, compressor.compress(packet, compressed)), restored);
      expect(toHex(take(restored, length))).toBe(toHex(packet));
    }
    compressor.destroy();
    decompressor.destroy();
    expect(arenaBytesInUse()).toBe(before);
  });

  it("goes from old flows to new ones when it runs short before the CIDs do", () => {
    const packet = datagram();
    const compressed = allocateBytes(200);
    openArena(allocateBytes(10000));
    const compressor = Compressor.create(MAX_LARGE_CID, true, ALL_PROFILES, 0)!;
    for (let source = 0; source < 100; source++) {
      setU8(packet, LAST_OF_SOURCE, source);
      expect(compressor.compress(packet, compressed)).toBeGreaterThan(0);
    }
  });

  it("running out at the decompressor is a refusal, and so is an output that is too short", () => {
    const packet = datagram();
    const compressed = allocateBytes(200);
    const restored = allocateBytes(200);
    const compressor = Compressor.create(0, false, ALL_PROFILES, 0)!;
    expect(compressor.compress(packet, take(compressed, 20))).toBe(failure(Status.TooLong));
    const ir = take(compressed, compressor.compress(packet, compressed));
    openArena(allocateBytes(400));
    const decompressor = Decompressor.create(0, false, ALL_PROFILES, 0)!;
    expect(decompressor.decompress(ir, take(restored, 50))).toBe(failure(Status.TooLong));
    expect(decompressor.decompress(ir, restored)).toBe(failure(Status.OutOfMemory));
  });
});
