import { allocate, allocateBytes } from "../../assembly/base/arena";
import { EMPTY, lengthOf, Slice } from "../../assembly/base/slice";
import { deviceSide, IID, PORT, PREFIX } from "../../assembly/derive/context";
import { acceptNarrowed, LONGEST_SELECTOR_LIST, narrow } from "../../assembly/ike/narrowing";
import { Flow, OPAQUE } from "../../assembly/ipsec/flow";
import { Parameters } from "../../assembly/ipsec/parameters";
import { ReplayWindow } from "../../assembly/ipsec/replay";
import { selects } from "../../assembly/ipsec/selector";
import { Direction } from "../../assembly/schc/vocabulary";
import { freshArena, fromHex, toHex } from "./support";

const NET = "20010db8000000000000000000";

/** A selector on 2001:db8::/104, in IKEv2's format. */
function selector(protocol: string, ports: string, first: string, last: string): string {
  return "08" + protocol + "0028" + ports + NET + first + NET + last;
}

function packet(nextHeader: string, payload: string): Slice {
  const length = (payload.length / 2).toString(16).padStart(4, "0");
  return fromHex("60000000" + length + nextHeader + "40" + NET + "000001" + NET + "000002" + payload);
}

function flowOf(bytes: Slice, direction: Direction = Direction.Up): Flow {
  const flow = allocate<Flow>()!;
  expect(flow.parse(bytes, direction)).toBe(true);
  return flow;
}

function narrowed(ours: string, theirs: string): string {
  return toHex(narrow(fromHex(ours), fromHex("01000000" + theirs), allocateBytes(LONGEST_SELECTOR_LIST)));
}

beforeEach(freshArena);

describe("the replay window", () => {
  it("admits each of the last 64 numbers once, and never zero", () => {
    const window = allocate<ReplayWindow>()!;
    window.startAfter(0);
    expect(window.admits(0)).toBe(false);
    window.accept(100);
    window.accept(37);
    expect(window.admits(100) || window.admits(37) || window.admits(36)).toBe(false);
    expect(window.admits(38) && window.admits(101)).toBe(true);
  });

  it("rebuilds a number from its low bits, across 2^32 too", () => {
    const window = allocate<ReplayWindow>()!;
    window.startAfter(0xfffffffe);
    expect(window.nextWith(0xf, 0xf)).toBe(0xffffffff);
    expect(window.nextWith(0xe, 0xf)).toBe(0x10000000e);
  });
});

describe("a flow", () => {
  it("names ports by end, behind extension headers", () => {
    const flow = flowOf(packet("00", "1100010400000000" + "0007000900080000"), Direction.Down);
    expect(flow.protocol).toBe(17);
    expect(flow.gatewayPort).toBe(7);
    expect(flow.devicePort).toBe(9);
  });

  it("has opaque ports in a later fragment, which only ANY and OPAQUE select", () => {
    const flow = flowOf(packet("2c", "1100000800000001" + "0007000700080000"));
    const any = fromHex(selector("11", "0000ffff", "000000", "0000ff"));
    expect(flow.devicePort).toBe(OPAQUE);
    expect(selects(fromHex(selector("11", "ffff0000", "000000", "0000ff")), any, flow)).toBe(true);
    expect(selects(fromHex(selector("11", "0000fffe", "000000", "0000ff")), any, flow)).toBe(false);
  });

  it("is refused if an extension header runs past the end", () => {
    expect(allocate<Flow>()!.parse(packet("3c", "1101000000000000"), Direction.Up)).toBe(false);
  });
});

describe("narrowing", () => {
  it("keeps what both ends admit", () => {
    expect(
      narrowed(selector("00", "0000ffff", "000010", "000020"), selector("11", "00050009", "000018", "0000ff")),
    ).toBe(selector("11", "00050009", "000018", "000020"));
  });

  it("keeps nothing of other protocols, and does not mistake distant ports for OPAQUE", () => {
    expect(
      narrowed(selector("06", "0000ffff", "000000", "0000ff"), selector("11", "0000ffff", "000000", "0000ff")),
    ).toBe("");
    expect(
      narrowed(selector("11", "ffffffff", "000000", "0000ff"), selector("11", "00000000", "000000", "0000ff")),
    ).toBe("");
  });

  it("refuses a response that is wider than the request", () => {
    const ours = fromHex(selector("11", "00050009", "000000", "0000ff"));
    expect(acceptNarrowed(ours, fromHex("01000000" + selector("11", "0005000a", "000000", "0000ff")))).toBe(EMPTY);
    expect(lengthOf(acceptNarrowed(ours, fromHex("01000000" + selector("11", "00060006", "000001", "000001"))))).toBe(
      40,
    );
  });
});

describe("context parameters", () => {
  it("fix the bits that all UDP selectors share", () => {
    const list =
      selector("11", "12001203", "000100", "00010f") +
      selector("11", "12401240", "000180", "000180") +
      selector("06", "00500050", "ffffff", "ffffff");
    deviceSide.summarise(fromHex(list), 17);
    expect(deviceSide.fixedBits(PREFIX, 8)).toBe(64);
    expect(deviceSide.fixedBits(IID, 8)).toBe(56);
    expect(deviceSide.fixedBits(PORT, 2)).toBe(9);
  });

  it("are agreed as the wider widths, keeping what the ends would reset differently", () => {
    const theirs = Parameters.of(fromHex("03 02 08 00 00 40 00000000"));
    const preset = Parameters.of(fromHex("02 ff ff 00 00 00 00000000"));
    expect(preset.complete()).toBe(true);
    theirs.agreeWith(preset);
    expect(toHex(theirs.bytes)).toBe("03040804004000000000");
  });
});
