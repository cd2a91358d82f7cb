import assert from "node:assert/strict";
import { test } from "node:test";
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

test("the ROHC library's TCP flows", { skip: needsShared() }, async (t) => {
  const flows = flowsOf("rfc6846");
  assert.notEqual(flows.length, 0);
  for (const flow of flows) {
    await t.test(`${flow} decompresses to its source`, () => capturesOf(flow).forEach(replay));
    await t.test(`${flow} takes no more bytes than the library needs`, () => {
      for (const capture of capturesOf(flow)) {
        const ours = totalBytes(roundTrip(packetsOf(flow), capture.options));
        assert.ok(ours <= libraryBytes(capture), `${capture.file}: ${ours} against ${libraryBytes(capture)}`);
      }
    });
  }
});
