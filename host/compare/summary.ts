/** A comparison in cells and sentences, for the terminal and the HTML report alike. */
import { type Comparison, LOSS_RATES, type SchemeResult } from "./compare.js";

/** Always with a point and commas, whatever the locale. */
export function formatNumber(value: number, decimals = 0): string {
  return value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export const percent = (share: number, decimals = 1): string => `${formatNumber(100 * share, decimals)} %`;
export const seconds = (ms: number): string => `${formatNumber(ms / 1000, 2)} s`;

export function headlineOf({ packets, payloadBytes, spreadingFactor, feedbackDelayMs }: Comparison): string {
  const feedback = feedbackDelayMs === undefined ? "no feedback" : `feedback takes ${formatNumber(feedbackDelayMs)} ms`;
  const count = `${formatNumber(packets)} packet${packets === 1 ? "" : "s"}`;
  const radio = `LoRa SF${spreadingFactor} at 125 kHz`;
  return `${count} with ${formatNumber(payloadBytes)} bytes of payload; ${radio}; ${feedback}`;
}

/** The first row holds the headings. */
export function tableOf({ packets, results }: Comparison): string[][] {
  return [
    [
      "scheme",
      "round trip",
      "header bytes",
      "per packet",
      "feedback",
      "airtime",
      ...LOSS_RATES.map((loss) => `${percent(loss, 0)} loss`),
    ],
    ...results.map(({ title, roundTrip, headerBytes, feedbackBytes, airtimeMs, delivery }) => [
      title,
      roundTrip ? "ok" : "FAILED",
      formatNumber(headerBytes),
      formatNumber(headerBytes / packets, 1),
      formatNumber(feedbackBytes),
      seconds(airtimeMs),
      ...delivery.map(({ delivered }) => percent(delivered)),
    ]),
  ];
}

function damageNote({ title, delivery }: SchemeResult): string[] {
  const worst = delivery.reduce((a, b) => (b.damaged > a.damaged ? b : a));
  if (worst.damaged === 0) return [];
  const share = percent(worst.damaged, 2);
  return [`${title} also passed on ${share} of packets with a wrong header, at ${percent(worst.loss, 0)} loss.`];
}

export function notesOf({ results, skipped }: Comparison): string[] {
  const ran = (scheme: string): boolean => results.some((result) => result.scheme === scheme);
  return [
    "The loss columns give the packets that arrived bit for bit. Every scheme lost the same frames.",
    ...(ran("schc")
      ? ["SCHC's rules were learned from this very capture, and both ends must hold them beforehand."]
      : []),
    ...(ran("vj") ? ["VJ recovers when TCP retransmits. A replay never does, so VJ fares better on a live link."] : []),
    ...results.flatMap(damageNote),
    ...skipped.map(({ title, needs }) => `${title} was not run: the capture has no ${needs}.`),
  ];
}
