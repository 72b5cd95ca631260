import { duration, number } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Badge, Card, queueLabel, Table, Time } from '../parts/basics.js';
import { CountAge, Empty, Loaded } from '../parts/states.js';
import { linkTo } from '../route.js';

/** Several heartbeats have been missed by then. */
const SILENT_MS = 5000;

const WORKERS = [
  [
    'Status',
    ({ silentMs }) =>
      silentMs < SILENT_MS
        ? html`<${Badge} tone="good">Alive<//>`
        : html`<${Badge} tone="warn">${`Silent for ${duration(silentMs)}`}<//>`,
    'status',
  ],
  [
    'Worker',
    ({ executor, isThisProcess }) =>
      html`<span class="row"><b>${executor}</b>${isThisProcess && html`<${Badge}>This process<//>`}</span>`,
  ],
  ['Version', ({ version }) => version],
  ['Queues', ({ queues }) => (queues ? queues.join(', ') || 'None' : 'All')],
  ['Functions', ({ functions }) => number(functions), 'figure'],
  ['Workflows in memory', ({ active }) => number(active), 'figure'],
  ['Started', ({ startedAt }) => html`<${Time} at=${startedAt} />`, 'figure'],
];

function linkToStranded({ workflowName, workflowClassName, version, queue }) {
  const status = 'PENDING,ENQUEUED,DELAYED';
  return linkTo('workflows', {
    workflowName,
    workflowClassName,
    applicationVersion: version,
    queueName: queue,
    status,
  });
}

const STRANDED = [
  ['Workflow', (work) => html`<a href=${linkToStranded(work)}>${work.name}</a>`],
  ['Needs version', ({ version }) => version ?? 'The latest'],
  ['Needs queue', ({ queue }) => queue && queueLabel(queue)],
  ['Waiting', ({ count }) => number(count), 'figure'],
];

const CONSUMERS = [
  [
    'Status',
    ({ state, ready }) => html`<${Badge} tone=${state === 'running' ? 'good' : ready ? 'warn' : 'bad'}>${state}<//>`,
    'status',
  ],
  ['Consumer', ({ name }) => name],
  ['Group', ({ groupId }) => groupId],
  ['Problem', ({ problem }) => problem],
  ['Lag', ({ lag }) => lag && number(lag), 'figure'],
];

/** The processes, and the work that none of them can run. */
export function Workers() {
  const allServed = html`<${Empty} title="None"
    >Every unfinished workflow has a worker with its code, version and queue.<//
  >`;
  const noWorkers = html`<${Empty} title="No workers">No process has a heartbeat in this database.<//>`;
  const remedy =
    'Start a process that has this code, version and queue. Or open the workflows, and fork or cancel them.';
  const show = ({ workers, stranded, ageMs, consumers }) => html`
    <${Card}><${Table} rows=${workers} keyOf=${({ id }) => id} columns=${WORKERS} empty=${noWorkers} /><//>
    <${Card} title="Work that no live worker can run" aside=${html`<${CountAge} ageMs=${ageMs} />`}>
      ${stranded && html`<${Table} rows=${stranded} keyOf=${({ name, version, queue }) => JSON.stringify([name, version, queue])} columns=${STRANDED} empty=${allServed} />`}
      ${stranded?.length > 0 && html`<p class="card-foot muted">${remedy}</p>`}
    <//>
    ${
      consumers.length > 0 &&
      html`<${Card} title="Kafka consumers in this process"
        ><${Table} rows=${consumers} keyOf=${({ name }) => name} columns=${CONSUMERS}
      /><//>`
    }
  `;
  return html`
    <h1>Workers</h1>
    <${Loaded} state=${useLive('workers')}>${show}<//>
  `;
}
