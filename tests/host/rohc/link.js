/** A compressor and a decompressor joined by a link that loses, delays and reorders. */
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { ThinwireError } from "../../../dist/host/errors.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";

export const MODES = ["unidirectional", "optimistic", "reliable"];

/**
 * Sends `packets`, and gives each one's ROHC packet and fate: "delivered", "lost", "refused" or "wrong".
 * With `icv`, a wrong packet is reported to the decompressor and counts as refused, as under RFC 5858.
 * Random faults stop at packet `faultsUntil`; `delay` is feedback's, in packets.
 */
export function transmit(packets, settings = {}) {
  const { loss = 0, reorder = 0, delay = 0, seed = 1, faultsUntil = Infinity, icv = false, intervalMs = 0 } = settings;
  const random = new SeededRandom(seed);
  const compressor = new RohcCompressor(settings);
  const decompressor = new RohcDecompressor(settings);
  const sent = [];
  const fates = packets.map(() => "lost");
  const returning = packets.map(() => []);
  const overtaken = packets.map(() => []);

  function receive(i, now) {
    try {
      fates[i] = Buffer.compare(decompressor.decompress(sent[i], now * intervalMs), packets[i]) ? "wrong" : "delivered";
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      fates[i] = "refused";
    }
    if (icv && fates[i] === "wrong") {
      decompressor.rejectLastPacket();
      fates[i] = "refused";
    }
    const feedback = decompressor.feedbackToSend();
    if (now >= faultsUntil || !random.chance(loss)) returning[now + delay]?.push(feedback);
  }

  packets.forEach((packet, i) => {
    const mode = settings.modeAt?.(i);
    if (mode) decompressor.requestMode(mode);
    sent.push(compressor.compress(packet));
    const faulty = i < faultsUntil;
    if (!settings.drops?.(i) && !(faulty && random.chance(loss))) {
      if (faulty && random.chance(reorder)) overtaken[i + 1 + random.below(3)]?.push(i);
      else receive(i, i);
    }
    for (const late of overtaken[i]) receive(late, i);
    for (const feedback of returning[i]) compressor.takeFeedback(feedback);
  });
  return { sent, fates };
}

export const count = (fates, fate) => fates.filter((each) => each === fate).length;
