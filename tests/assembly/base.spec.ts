import { allocateBytes, arenaBytesInUse, placeStatic, releaseBytes } from "../../assembly/base/arena";
import { BitReader, BitWriter } from "../../assembly/base/bits";
import { Reader } from "../../assembly/base/reader";
import { EMPTY, fill, getU8, lengthOf, Slice } from "../../assembly/base/slice";
import { Writer } from "../../assembly/base/writer";
import { checksumOf, sumWords } from "../../assembly/crc/checksum";
import { crc32 } from "../../assembly/crc/crc32";
import { freshArena, fromHex, toHex } from "./support";

beforeEach(freshArena);

describe("the arena", () => {
  it("wipes what is released", () => {
    const key = allocateBytes(32);
    fill(key, 0xaa);
    releaseBytes(key);
    for (let i = 0; i < 32; i++) expect(getU8(key, i)).not.toBe(0xaa);
  });

  it("is whole again after being filled and emptied out of order", () => {
    const blocks: Slice[] = [];
    for (let block = allocateBytes(1); block != EMPTY; block = allocateBytes((blocks.length * 37) % 900))
      blocks.push(block);
    for (let first = 0; first < 3; first++) {
      for (let i = first; i < blocks.length; i += 3) releaseBytes(blocks[i]);
    }
    expect(arenaBytesInUse()).toBe(0);
    expect(lengthOf(allocateBytes((1 << 18) - 16))).toBe((1 << 18) - 16);
  });
});

describe("readers and writers", () => {
  it("report an overrun and touch nothing outside", () => {
    const reader = placeStatic<Reader>().open(fromHex("010203"));
    const writer = placeStatic<Writer>().open(allocateBytes(3));
    writer.u16(reader.u16());
    writer.u16(reader.u16());
    expect(reader.overrun && writer.overrun).toBe(true);
    expect(toHex(writer.written)).toBe("0102");
  });

  it("pack bits from the most significant end", () => {
    const writer = placeStatic<BitWriter>().open(fromHex("ffffffffffffff"));
    writer.write(0b1010, 4);
    writer.write(0x12345678, 32);
    writer.writeBytes(fromHex("bcde"));
    expect(toHex(writer.written)).toBe("a12345678bcde0");

    const reader = placeStatic<BitReader>().open(writer.written, writer.position);
    const tail = allocateBytes(2);
    expect(reader.read(4)).toBe(0b1010);
    expect(reader.read(32)).toBe(0x12345678);
    reader.readBytes(tail);
    expect(toHex(tail)).toBe("bcde");
    expect(reader.skip(1)).toBe(false);
  });

  throws("trap past the end of a slice in the checked build", () => {
    getU8(fromHex("00"), 1);
  });
});

describe("checks", () => {
  it("give CRC-32's check value, in one piece or two", () => {
    expect(crc32(fromHex("313233343536373839"))).toBe(0xcbf43926);
    expect(crc32(fromHex("3536373839"), crc32(fromHex("31323334")))).toBe(0xcbf43926);
  });

  it("sum the example of RFC 1071 section 3, and pad an odd byte", () => {
    expect(sumWords(fromHex("0001f203f4f5f6f7"))).toBe(0xddf2);
    expect(checksumOf(sumWords(fromHex("0001f2")))).toBe(0xffff - 0xf201);
  });
});
