import { duration, number, sum } from '../format.js';
import { html } from '../html.js';
import { Card } from './basics.js';

/** The least round number that is even and not below `value`, so that the middle line is a whole number too. */
function roundUp(value) {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [1, 2, 4, 6, 8, 10].map((factor) => factor * magnitude).find((top) => top >= Math.max(value, 2));
}

/** Stacked bars over time. Each of the `series` is `[field, tone]`. */
export function Chart({ title, throughput, series, empty }) {
  if (!throughput) return html`<${Card} title=${title}><div class="chart empty loading">Counting…</div><//>`;
  const { spans, spanSeconds } = throughput;
  const highest = Math.max(...spans.map((span) => series.reduce((total, [field]) => total + span[field], 0)));
  const top = roundUp(highest);
  const clock = (at) =>
    new Date(at).toLocaleString(undefined, {
      weekday: spanSeconds > 60 ? 'short' : undefined,
      hour: '2-digit',
      minute: '2-digit',
      hourCycle: 'h23',
    });
  const describe = (count) => series.map(([field]) => `${number(count(field))} ${field}`).join(', ');
  const bar = (span) =>
    html`<div class="bar" title=${`${clock(span.at)}: ${describe((field) => span[field])}`}>
      ${series.map(([field, tone]) => span[field] > 0 && html`<i class=${tone} style=${{ height: `${(span[field] / top) * 100}%` }} />`)}
    </div>`;
  const legend = html`<span class="legend">
    ${series.length > 1 && series.map(([field, tone]) => html`<span><i class=${tone} />${field}</span>`)}
    <span>${`per ${duration(spanSeconds * 1000)}`}</span>
  </span>`;
  const ticks = [0, 1 / 3, 2 / 3, 1].map((share) => spans[Math.round(share * (spans.length - 1))].at);
  return html`<${Card} title=${title} aside=${legend}>
    <div class="chart" role="img" aria-label=${`${title}: ${describe((field) => sum(spans, field))}`}>
      <div class="y-axis">${[top, top / 2, 0].map((value) => html`<span>${number(value)}</span>`)}</div>
      <div class="plot">${highest > 0 ? spans.map(bar) : html`<p>${empty}</p>`}</div>
      <div class="x-axis">${ticks.map((at) => html`<span>${clock(at)}</span>`)}</div>
    </div>
  <//>`;
}
