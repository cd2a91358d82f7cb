import { allocateBytes, arenaBytesInUse, placeStatic } from "../../assembly/base/arena";
import { Reader } from "../../assembly/base/reader";
import { EMPTY } from "../../assembly/base/slice";
import { Writer } from "../../assembly/base/writer";
import { advanceFcs, INITIAL_FCS } from "../../assembly/crc/fcs";
import { IphcCompressor } from "../../assembly/iphc/compressor";
import { RtpCompression } from "../../assembly/iphc/rtp-compression";
import { isEncodable, readDelta, writeDelta } from "../../assembly/iphc/rtp-update";
import { IphcSettings } from "../../assembly/iphc/settings";
import { VjCompressor } from "../../assembly/vj/compressor";
import { PppProtocol } from "../../assembly/wire/ppp-protocol";
import { freshArena, fromHex, toHex } from "./support";

const SEGMENT = "45000028 00004000 400625cf 0a000001 0a000101 9c400050 000003e8 00001388 50102000 00000000";

beforeEach(freshArena);

describe("PPP's frame check sequence", () => {
  it("has the catalogued check value of CRC-16/X-25", () => {
    let fcs = INITIAL_FCS;
    for (let digit = 1; digit <= 9; digit++) fcs = advanceFcs(fcs, 0x30 + digit);
    expect(fcs ^ 0xffff).toBe(0x906e);
  });
});

describe("CRTP's deltas", () => {
  it("follow the table of RFC 2508 section 3.3.4", () => {
    const deltas = [-16384, -129, -128, -1, 0, 127, 128, 16383, 16384, 4194303];
    const codes = ["c00000", "c03f7f", "8000", "807f", "00", "7f", "8080", "bfff", "c04000", "ffffff"];
    for (let i = 0; i < deltas.length; i++) {
      const output = placeStatic<Writer>().open(allocateBytes(3));
      writeDelta(output, deltas[i]);
      expect(toHex(output.written)).toBe(codes[i]);
      expect(readDelta(placeStatic<Reader>().open(fromHex(codes[i])))).toBe(deltas[i]);
    }
    expect(isEncodable(-16385) || isEncodable(4194304)).toBe(false);
  });
});

describe("a compressor", () => {
  it("gives all its memory back", () => {
    const packet = fromHex(SEGMENT);
    const buffer = allocateBytes(64);
    const settings = placeStatic<IphcSettings>().useDefaults(RtpCompression.None);
    const before = arenaBytesInUse();
    const vj = VjCompressor.create(16, true)!;
    const iphc = IphcCompressor.create()!;
    expect(vj.compress(packet, placeStatic<Writer>().open(buffer))).toBe(PppProtocol.VjUncompressed);
    expect(iphc.compress(packet, settings, 0, placeStatic<Writer>().open(buffer))).toBe(PppProtocol.FullHeader);
    vj.destroy();
    iphc.destroy();
    expect(arenaBytesInUse()).toBe(before);
  });

  it("passes packets as they are when the arena has no room for a context", () => {
    const packet = fromHex(SEGMENT);
    const output = placeStatic<Writer>().open(allocateBytes(64));
    const iphc = IphcCompressor.create()!;
    while (allocateBytes(256) != EMPTY);
    expect(iphc.compress(packet, placeStatic<IphcSettings>().useDefaults(RtpCompression.None), 0, output)).toBe(
      PppProtocol.Ipv4,
    );
    expect(toHex(output.written)).toBe(toHex(packet));
  });
});
