/** Against the ROHC library (rohc-lib.org): its packets, its feedback and its sizes. */
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { needsShared } from "../../support/environment.js";
import {
  capturesOf,
  flowsOf,
  libraryBytes,
  packetsOf,
  replay,
  roundTrip,
  totalBytes,
} from "../../support/rohc-vectors.js";

const flows = [...flowsOf("rfc3095"), ...flowsOf("rfc4019")];
const captures = flows.flatMap((flow) => capturesOf(flow));

describe("the ROHC library's captures", { skip: needsShared() }, () => {
  it("decompress to their sources", () => {
    assert.ok(captures.length > 0);
    captures.forEach(replay);
  });

  it("are no smaller than ours in O mode with the same window", () => {
    for (const capture of captures) {
      const ours = totalBytes(roundTrip(packetsOf(capture.flow), capture.options));
      assert.ok(ours <= libraryBytes(capture), `${capture.flow}/${capture.file}: ${ours} bytes`);
    }
  });

  for (const mode of ["unidirectional", "reliable"]) {
    it(`have sources that round-trip in ${mode} mode, with and without its departures from the RFCs`, () => {
      for (const flow of flows) {
        roundTrip(packetsOf(flow), { mode });
        roundTrip(packetsOf(flow), { mode, strict: true, maxCid: 1 });
      }
    });
  }

  it("are refused by name where they are ROHCv2, and never give a wrong packet", () => {
    let refused = 0;
    for (const { flow, file, options } of flows.flatMap((name) => capturesOf(name, "rohcv2"))) {
      const decompressor = new RohcDecompressor(options);
      const records = packetsOf(flow, file);
      packetsOf(flow).forEach((original, i) => {
        try {
          // Such captures also use the uncompressed and TCP profiles, which have no second version.
          assert.equal(Buffer.compare(decompressor.decompress(records[2 * i]), original), 0);
        } catch (error) {
          assert.equal(error.reason, "unsupported-version", `${flow}/${file} packet ${i + 1}`);
          refused++;
        }
      });
    }
    assert.ok(refused > 0);
  });
});
