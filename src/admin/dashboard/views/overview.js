import { withQuery } from '../api.js';
import { countOf, duration, number, sum } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Card } from '../parts/basics.js';
import { Chart } from '../parts/chart.js';
import { CountAge, Empty, Loaded, Notice } from '../parts/states.js';
import { WorkflowTable } from '../parts/workflow-table.js';
import { linkTo } from '../route.js';

const PERIODS = { '1h': 'Last hour', '24h': '24 hours', '7d': '7 days' };
const FAILED = linkTo('workflows', { status: 'ERROR,MAX_RECOVERY_ATTEMPTS_EXCEEDED' });
const ENDS = [
  ['succeeded', 'good'],
  ['failed', 'bad'],
  ['cancelled', 'muted'],
];

/** How the application is doing, at a glance. */
export function Overview({ query: { period = '1h' } }) {
  const state = useLive(withQuery('overview', { period }));
  const choice = ([key, label]) =>
    html`<a href=${linkTo('overview', { period: key })} aria-current=${key === period}>${label}</a>`;
  const show = ({ throughput, backlog, failures, consumers }) => html`
    <${Alarms} stranded=${backlog?.stranded ?? []} consumers=${consumers} />
    <${Figures} spans=${throughput?.spans} rows=${backlog?.rows} />
    <div class="columns">
      <${Chart} title="Throughput" throughput=${throughput} series=${ENDS} empty="No workflow ended in this period." />
      <${Chart}
        title="Failures"
        throughput=${throughput}
        series=${[ENDS[1]]}
        empty="No workflow failed in this period."
      />
    </div>
    <${Card} title="Latest failures" aside=${failures.length > 0 && html`<a href=${FAILED}>See all</a>`}>
      <${WorkflowTable}
        workflows=${failures}
        empty=${html`<${Empty} title="Nothing has failed">Failed workflows show here with their errors.<//>`}
      />
    <//>
  `;
  const { backlog, throughput } = state.data ?? {};
  return html`
    <div class="row">
      <h1>Overview</h1>
      ${state.data && html`<${CountAge} ageMs=${backlog && throughput && Math.max(backlog.ageMs, throughput.ageMs)} />`}
      <nav class="segments push" aria-label="Period">${Object.entries(PERIODS).map(choice)}</nav>
    </div>
    <${Loaded} state=${state}>${show}<//>
  `;
}

function Alarms({ stranded, consumers }) {
  const alarms = [
    ...(stranded.length > 0
      ? [`No live worker can run ${countOf(sum(stranded, 'count'), 'unfinished workflow')}.`]
      : []),
    ...consumers.filter(({ ready }) => !ready).map(({ name, state }) => `The Kafka consumer ${name} is ${state}.`),
  ];
  return alarms.map(
    (text) => html`<${Notice} tone="warn"><span>${text}</span><a href=${linkTo('workers')}>See why</a><//>`,
  );
}

function Figures({ spans, rows }) {
  const [succeeded, failed] = ['succeeded', 'failed'].map((field) => spans && sum(spans, field));
  const [pending, enqueued, delayed] = ['pending', 'enqueued', 'delayed'].map((field) => rows && sum(rows, field));
  const oldestMs = enqueued && Math.max(...rows.map((row) => row.oldest_seconds)) * 1000;
  const share = failed && `${((failed / (failed + succeeded)) * 100).toFixed(1)}% in this period`;
  const withStatus = (status) => linkTo('workflows', { status });
  const figures = [
    ['Succeeded', succeeded, 'in this period', withStatus('SUCCESS')],
    ['Failed', failed, share || 'in this period', FAILED, failed ? 'bad' : ''],
    ['Running', pending, 'now, or in a wait', withStatus('PENDING')],
    ['Enqueued', enqueued, oldestMs ? `oldest ${duration(oldestMs)}` : 'now', withStatus('ENQUEUED')],
    ['Delayed', delayed, 'to start later', withStatus('DELAYED')],
  ];
  return html`<div class="figures">
    ${figures.map(
      ([label, value, note, link, tone]) =>
        html`<a class="card" href=${link}
          ><span>${label}</span><b class=${tone}>${value === undefined ? '…' : number(value)}</b
          ><small class="muted">${note}</small></a
        >`,
    )}
  </div>`;
}
