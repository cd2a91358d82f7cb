import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { fuzz } from "../../support/fuzz.js";
import { collect, IPV4, IPV6, MACS, mixedPcapng, pcap } from "./support.js";

test("a damaged capture gives packets, named problems or a refusal", async () => {
  const plain = [
    mixedPcapng(),
    pcap(1, [`${MACS}8100000186dd${IPV6}`, `${MACS}8864110000010016 0021${IPV4}`]),
    pcap(204, [`00ff030021${IPV4}`, "012d"], { order: "BE", nanoseconds: true }),
    pcap(276, [`0800${"00".repeat(18)}${IPV4}`]),
    Buffer.from(`\ufeff# c\r\n${IPV4}\r\n60 00`, "utf16le"),
  ];
  await fuzz(
    [...plain, ...plain, gzipSync(plain[1])],
    async (input, _, random) => {
      for (const { timeMicroseconds, problem, detail } of await collect(input, {
        content: ["ip", "any", "ppp"][random.below(3)],
      })) {
        assert.ok(Number.isFinite(timeMicroseconds) && Boolean(problem) === Boolean(detail));
      }
    },
    3000,
  );
});
