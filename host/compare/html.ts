/** A comparison as one page that needs no script and fetches nothing. */
import { type Comparison, LOSS_RATES, type SchemeResult } from "./compare.js";
import { formatNumber, headlineOf, notesOf, percent, seconds, tableOf } from "./summary.js";

const STYLE = `
:root { color-scheme: light dark; --ink: #1b2430; --faint: #5d6875; --rule: #d9dee5; --paper: #fff;
  --bar: #2a6fb5; --plain: #9aa5b1; --wrong: #d1495b; }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e6eaf0; --faint: #9aa5b1; --rule: #333c48; --paper: #14181e; --bar: #5b9fe3; --plain: #66717e; }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; margin: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.1rem; margin: 2rem 0 0; }
p, ul { color: var(--faint); margin: 0.25rem 0; }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr));
  gap: 1rem 2rem; margin-top: 1rem; }
figure { margin: 0; }
figcaption { font-weight: 600; margin-bottom: 0.25rem; }
svg { width: 100%; font-size: 13px; fill: var(--ink); }
rect { fill: var(--bar); } rect.none { fill: var(--plain); } rect.wrong { fill: var(--wrong); }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; margin: 0.5rem 0 1rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.5rem; text-align: right; border-bottom: 1px solid var(--rule); }
th { font-size: 0.85em; vertical-align: bottom; }
td { white-space: nowrap; }
tr > :first-child { text-align: left; }`;

const CHART = { width: 470, labels: 115, bars: 270, row: 26, bar: 18, gap: 6 };

class Markup {
  constructor(readonly source: string) {}
}

type Content = string | number | Markup | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(render).join("\n");
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Escapes all that is put into it and is not markup already, so text from the input can only ever be text. */
function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(String.raw({ raw: parts }, ...contents.map(render)));
}

interface Bar {
  readonly value: number;
  readonly label: string;
  /** Drawn in red behind the value. */
  readonly wrong?: number;
}

function barChart(
  caption: string,
  results: readonly SchemeResult[],
  barOf: (result: SchemeResult) => Bar,
  full?: number,
): Markup {
  const scale = CHART.bars / (full ?? Math.max(...results.map((result) => barOf(result).value), Number.EPSILON));
  const widthOf = (value: number): number => Math.round(10 * scale * Math.max(value, 0)) / 10;
  const rows = results.map((result, i) => {
    const { value, label, wrong = 0 } = barOf(result);
    const end = CHART.labels + widthOf(value);
    return markup`<g transform="translate(0 ${i * CHART.row})"><text y="1.05em">${result.title}</text>
<rect class="${result.scheme}" x="${CHART.labels}" width="${widthOf(value)}" height="${CHART.bar}"/>
<rect class="wrong" x="${end}" width="${widthOf(wrong)}" height="${CHART.bar}"/>
<text x="${end + widthOf(wrong) + CHART.gap}" y="1.05em">${label}</text></g>`;
  });
  return markup`<figure><figcaption>${caption}</figcaption>
<svg viewBox="0 0 ${CHART.width} ${results.length * CHART.row}" role="img" aria-label="${caption}">${rows}</svg>
</figure>`;
}

function costCharts({ results, packets }: Comparison): Markup[] {
  return [
    barChart("Header bytes per packet", results, ({ headerBytes }) => ({
      value: headerBytes,
      label: formatNumber(headerBytes / packets, 1),
    })),
    barChart("Airtime of the whole capture", results, ({ airtimeMs }) => ({
      value: airtimeMs,
      label: seconds(airtimeMs),
    })),
  ];
}

function deliveryCharts({ results }: Comparison): Markup[] {
  return LOSS_RATES.map((loss, i) => {
    const barOf = ({ delivery }: SchemeResult): Bar => ({
      value: delivery[i]!.delivered,
      wrong: delivery[i]!.damaged,
      label: percent(delivery[i]!.delivered),
    });
    return barChart(`At ${percent(loss, 0)} loss`, results, barOf, 1);
  });
}

/** @param name What the traffic is called, such as its file's name. */
export function comparisonAsHtml(comparison: Comparison, name: string): string {
  const [headings = [], ...rows] = tableOf(comparison);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Header compression on ${name}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<h1>Header compression on ${name}</h1>
<p>${headlineOf(comparison)}</p>
<h2>Cost</h2>
<p>On a link that loses nothing. Shorter is better.</p>
<div class="charts">${costCharts(comparison)}</div>
<h2>Delivery</h2>
<p>Packets that arrived bit for bit; red is those passed on with a wrong header. No scheme can beat the grey bar.</p>
<div class="charts">${deliveryCharts(comparison)}</div>
<h2>Figures</h2>
<div class="scroll"><table>
<tr>${headings.map((heading) => markup`<th scope="col">${heading}</th>`)}</tr>
${rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>`)}
</table></div>
<ul>${notesOf(comparison).map((note) => markup`<li>${note}</li>`)}</ul>
</body>
</html>
`.source;
}
