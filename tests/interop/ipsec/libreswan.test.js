/** Libreswan needs the kernel's ESP for a child SA, and not every kernel has that, so these stop at the IKE SA. */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { BEST, connectionOf, SITES } from "../../support/pair.js";
import { Libreswan, needsLibreswan } from "./libreswan.js";
import { Site } from "./site.js";

const SECRET = connectionOf(SITES).keying.secret.toString();
const ESTABLISHED = /established IKE SA; authenticated peer using authby=secret/;

/** Both ends read the same settings. */
const CASES = {
  "a tunnel with AES-GCM and X25519": { ...SITES, ike: "aes_gcm128-sha2_256;dh31", esp: "aes_gcm128", pfs: "no" },
  "transport mode with AES-CBC, SHA-1 and MODP-2048": {
    ...{ ...BEST, leftsubnet: undefined, rightsubnet: undefined },
    ...{ ike: "aes128-sha1;modp2048", esp: "aes128-sha1" },
  },
};

describe("Libreswan", { skip: needsLibreswan(), concurrency: 2 }, () => {
  for (const [name, settings] of Object.entries(CASES)) {
    for (const initiate of [true, false]) {
      test(`authenticates an IKE SA as ${initiate ? "responder" : "initiator"}: ${name}`, async (context) => {
        const site = await Site.open(context);
        const swan = (site.daemon = await Libreswan.start(
          site.namespace,
          { ...settings, "x-carriage": "standard" },
          SECRET,
        ));
        site.boot(settings, { initiate });
        if (!initiate) await swan.run("whack", "--name", "test", "--initiate", "--asynchronous");
        await swan.program.prints(ESTABLISHED);
        assert.equal((await site.reports("ike-established"))[0], "ok");
        await (initiate ? swan.program.prints(/proposal 1:ESP=.* chosen/) : site.reports("child-created"));
      });
    }
  }
});
