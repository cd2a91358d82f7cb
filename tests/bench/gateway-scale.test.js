import assert from "node:assert/strict";
import { test } from "node:test";
import { thinwire } from "../support/environment.js";

test("the gateway holds 10,000 negotiated devices in 8 KB each or less", (context) => {
  const { status, stdout, stderr } = thinwire(["bench", "desktop", "gateway", "--json"]);
  assert.equal(status, 0, stderr);
  const figures = JSON.parse(stdout);
  context.diagnostic(JSON.stringify(figures));
  assert.equal(figures.gateway.devices, 10_000);
  assert.ok(figures.gateway.bytes_per_device <= 8000);
});
