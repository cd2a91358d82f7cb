/** The bytes of the default handshake: compact, standard, and standard under DEFLATE. */
import { createDecipheriv } from "node:crypto";
import { deflateRawSync } from "node:zlib";
import { readConnection } from "../config/read.js";
import type { IkeKeys, Trace } from "../core/trace.js";
import { packagePath } from "../paths.js";
import { Simulation } from "../sim/simulation.js";
import type { BenchSection } from "./section.js";

const HEADER_LENGTH = 28;
const ASSOCIATED_LENGTH = 32;
const IV_LENGTH = 8;
const ICV_LENGTH = 8;
const KEY_LENGTH = 16;

/** The payloads inside an IKE_AUTH message under AES-CCM-8, less the Pad Length. */
function decrypt(message: Uint8Array, saltedKey: Uint8Array): Uint8Array {
  const textStart = ASSOCIATED_LENGTH + IV_LENGTH;
  const nonce = Buffer.concat([saltedKey.subarray(KEY_LENGTH), message.subarray(ASSOCIATED_LENGTH, textStart)]);
  const ciphertext = message.subarray(textStart, -ICV_LENGTH);
  const decipher = createDecipheriv("aes-128-ccm", saltedKey.subarray(0, KEY_LENGTH), nonce, {
    authTagLength: ICV_LENGTH,
  });
  decipher.setAuthTag(message.subarray(-ICV_LENGTH));
  decipher.setAAD(message.subarray(0, ASSOCIATED_LENGTH), { plaintextLength: ciphertext.length });
  return Buffer.concat([decipher.update(ciphertext), decipher.final()]).subarray(0, -1);
}

export const handshake: BenchSection = {
  name: "handshake",
  title: "The four messages of the default handshake",
  async measure() {
    const traces: Trace[] = [];
    const { connection } = readConnection(packagePath("examples", "sensor.conf"));
    const simulation = await Simulation.start(connection, { onTrace: (trace) => traces.push(trace) });
    const { traffic } = await simulation.finish();
    const keys = traces.find((trace): trace is IkeKeys => trace.kind === "ike-keys")!.encryptionKeys;
    const messages = traces.flatMap((trace) => (trace.kind === "ike-message" ? [trace.bytes] : []));
    const payloads = messages.map((message, index) =>
      index < 2 ? message.subarray(HEADER_LENGTH) : decrypt(message, keys[index % 2]!),
    );
    const standard = messages.reduce((sum, { length }) => sum + length, 0);
    const saved = payloads.reduce(
      (sum, chain) => sum + Math.max(chain.length - deflateRawSync(chain, { level: 9 }).length, 0),
      0,
    );
    return { on_air_bytes: traffic.ike.bytes, standard_bytes: standard, deflated_bytes: standard - saved };
  },
};
