/** The library against node:crypto, on this machine. */
import { createCipheriv, randomBytes } from "node:crypto";
import { Endpoint } from "../core/endpoint.js";
import { ThinwireError } from "../errors.js";
import { benchmarkConnection, benchmarkDatagram, fastestRounds, PAYLOAD_BYTES } from "./desktop-workload.js";
import type { BenchSection } from "./section.js";

const ROUNDS = 40;
const OPERATIONS = 2000;
const CCM = { keyBytes: 16, nonceBytes: 11, associatedBytes: 8, tagBytes: 8 };

type DesktopFigures = {
  /** `Endpoint.send` and `nextFrame`: policy, both SCHC phases and AES-CCM-8. */
  readonly protect_16_ns: number;
  /** node:crypto's AES-CCM-8 alone, on the same payload. */
  readonly node_crypto_ccm_16_ns: number;
  readonly speedup: number;
};

function connectedPair(): Endpoint[] {
  const connection = benchmarkConnection(1);
  const ends = (["device", "gateway"] as const).map((role) => new Endpoint({ role, radio: connection.radio }));
  for (const end of ends) end.addPeer(connection);
  for (let [from, to] = ends, frame; (frame = from!.nextFrame()); [from, to] = [to, from]) to!.receive(frame);
  return ends;
}

function measureDesktop(): DesktopFigures {
  const [device, gateway] = connectedPair() as [Endpoint, Endpoint];
  const packet = benchmarkDatagram(benchmarkConnection(1), "up");
  const frames = new Array<Uint8Array | undefined>(OPERATIONS);
  const protect = (): void => {
    for (let index = 0; index < OPERATIONS; index++) {
      device.send(packet);
      frames[index] = device.nextFrame();
    }
  };
  const check = (): void => {
    if (frames.every((frame) => frame && packet.equals(gateway.receive(frame).packet ?? Uint8Array.of()))) return;
    throw new ThinwireError("benchmark-failed", "a frame did not decode to its packet");
  };
  const [key, nonce, associated] = [
    randomBytes(CCM.keyBytes),
    randomBytes(CCM.nonceBytes),
    randomBytes(CCM.associatedBytes),
  ];
  const payload = packet.subarray(-PAYLOAD_BYTES);
  const encrypt = (): void => {
    for (let index = 0; index < OPERATIONS; index++) {
      const cipher = createCipheriv("aes-128-ccm", key, nonce, { authTagLength: CCM.tagBytes });
      cipher.setAAD(associated, { plaintextLength: PAYLOAD_BYTES });
      frames[index] = cipher.update(payload);
      cipher.final();
      cipher.getAuthTag();
    }
  };
  const [ours, , theirs] = fastestRounds(ROUNDS, [protect, check, encrypt]).map((ms) => (ms * 1e6) / OPERATIONS);
  return {
    protect_16_ns: Math.round(ours!),
    node_crypto_ccm_16_ns: Math.round(theirs!),
    speedup: Number((theirs! / ours!).toFixed(2)),
  };
}

export const desktop: BenchSection = {
  name: "desktop",
  title: "The library on this machine",
  measure: async () => measureDesktop(),
};
