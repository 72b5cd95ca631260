const { format } = require('./measure');

const [WIDTH, MARGIN, BARS_LEFT, LONGEST_BAR, ROW] = [720, 20, 190, 440, 28];

// The chart brings its own background, since a page's theme need not be the one that the browser prefers.
const STYLE = `
    svg { --page: #fff; --ink: #1f2328; --faint: #59636e; --own: #0969da; --peer: #8c959f }
    @media (prefers-color-scheme: dark) {
      svg { --page: #0d1117; --ink: #f0f6fc; --faint: #9198a1; --own: #4493f8; --peer: #656c76 }
    }
    text { font: 14px system-ui, sans-serif; fill: var(--ink) }
    .page { fill: var(--page) } .title { font-weight: 600 } .note { font-size: 12px; fill: var(--faint) }
    .own { fill: var(--own) } .peer { fill: var(--peer) } .limit { fill: none; stroke: var(--peer); stroke-width: 1.5 }
    .spread { stroke: var(--ink); fill: none }`;
const BAR_STYLES = { Holdfast: 'own', 'The limit': 'limit' };

const escape = (words) => words.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const text = (x, y, words, attributes = '') => `<text x="${x}" y="${y}"${attributes}>${escape(words)}</text>`;

function panel({ title, unit, rows }, top) {
  const most = Math.max(...rows.map(({ max }) => max));
  const length = (value) => Math.max(1, Math.round((value / most) * LONGEST_BAR));
  const bar = ({ name, median, min, max }, index) => {
    const y = top + ROW * (index + 1);
    return [
      text(BARS_LEFT - 10, y + 14, name, ' text-anchor="end"'),
      `<rect class="${BAR_STYLES[name] ?? 'peer'}" x="${BARS_LEFT}" y="${y}" width="${length(median)}" height="18"/>`,
      `<path class="spread" d="M${BARS_LEFT + length(min)} ${y + 9}H${BARS_LEFT + length(max)}"/>`,
      text(BARS_LEFT + length(max) + 8, y + 14, format(median)),
    ];
  };
  const sorted = rows.toSorted((a, b) => b.median - a.median);
  return [text(MARGIN, top + 14, `${title} (${unit})`, ' class="title"'), ...sorted.flatMap(bar)];
}

/** An SVG with one panel of bars for each comparison, each on its own linear scale from zero. */
function barChart(comparisons, machine) {
  let top = MARGIN;
  const shapes = comparisons.flatMap((comparison) => {
    const drawn = panel(comparison, top);
    top += ROW * (comparison.rows.length + 1) + MARGIN;
    return drawn;
  });
  const notes = [
    'Bars are medians; lines run from the lowest round to the highest. Each panel has its own scale.',
    machine,
  ];
  shapes.push(...notes.map((note, line) => text(MARGIN, top + 18 * line, note, ' class="note"')));
  const height = top + 18 + MARGIN;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
  <title>${escape(comparisons.map(({ title }) => title).join('; '))}</title>
  <style>${STYLE}
  </style>
  <rect class="page" width="${WIDTH}" height="${height}" rx="8"/>
  ${shapes.join('\n  ')}
</svg>
`;
}

module.exports = { barChart };
