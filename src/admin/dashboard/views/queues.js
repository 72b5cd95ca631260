import { useState } from 'preact/hooks';
import { call } from '../api.js';
import { duration, number } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Badge, Card, queueLabel, Table } from '../parts/basics.js';
import { Dialog } from '../parts/dialog.js';
import { CountAge, Empty, Loaded } from '../parts/states.js';
import { linkTo } from '../route.js';

/** The queues, with their work and their limits. */
export function Queues() {
  const state = useLive('queues');
  const [edited, setEdited] = useState();
  const count = (field) => (queue) => {
    if (state.data.ageMs === undefined) return '…';
    const link = linkTo('workflows', { queueName: queue.name, status: field.toUpperCase() });
    return queue[field] > 0 ? html`<a href=${link}>${number(queue[field])}</a>` : html`<span class="muted">0</span>`;
  };
  const edit = (queue) =>
    queue.registered &&
    !queue.internal &&
    html`<button aria-label=${`Edit limits of ${queue.name}`} onClick=${() => setEdited(queue)}>Edit limits</button>`;
  const columns = [
    ['Queue', (queue) => html`<${Name} ...${queue} />`],
    ['Enqueued', count('enqueued'), 'figure'],
    ['Oldest', ({ oldestSeconds }) => oldestSeconds && duration(oldestSeconds * 1000), 'figure'],
    ['Running', count('pending'), 'figure'],
    ['Delayed', count('delayed'), 'figure'],
    ['Concurrency', (queue) => queue.concurrency ?? (queue.partitionQueue ? 1 : undefined), 'figure'],
    ['Per worker', (queue) => queue.workerConcurrency, 'figure'],
    [
      'Rate limit',
      ({ rateLimit }) => rateLimit && `${number(rateLimit.limitPerPeriod)} per ${rateLimit.periodSec} s`,
      'figure',
    ],
    ['', edit, 'figure'],
  ];
  const empty = html`<${Empty} title="No queues"
    >Register one with DBOS.registerQueue to limit how much runs at once.<//
  >`;
  return html`
    <div class="row">
      <h1>Queues</h1>
      ${state.data && html`<${CountAge} ageMs=${state.data.ageMs} />`}
    </div>
    <${Loaded} state=${state}>
      ${({ queues }) => html`<${Card}><${Table} rows=${queues} keyOf=${({ name }) => name} columns=${columns} empty=${empty} /><//>`}
    <//>
    ${edited && html`<${LimitsDialog} queue=${edited} onClose=${() => setEdited()} />`}
  `;
}

const Name = ({ name, internal, registered, partitionQueue, priorityEnabled, concurrency, workerConcurrency }) =>
  html`<span class="row">
    <b title=${name}>${queueLabel(name)}</b>
    ${internal && html`<${Badge} title="The engine manages this queue">Built in<//>`}
    ${!registered && html`<${Badge} tone="bad" title="Its work waits until the name is registered again">Not registered<//>`}
    ${(concurrency === 0 || workerConcurrency === 0) && html`<${Badge} tone="warn" title="A limit is 0">Paused<//>`}
    ${partitionQueue && html`<${Badge} title="The limits hold for each key">Per key<//>`}
    ${priorityEnabled && html`<${Badge}>Priorities<//>`}
  </span>`;

function LimitsDialog({ queue, onClose }) {
  async function save(fields) {
    const read = (name) => (fields[name] === '' ? null : Number(fields[name]));
    const [limitPerPeriod, periodSec] = [read('limitPerPeriod'), read('periodSec')];
    await call('queues/limits', {
      name: queue.name,
      concurrency: read('concurrency'),
      workerConcurrency: read('workerConcurrency'),
      rateLimit: limitPerPeriod === null ? null : { limitPerPeriod, periodSec: periodSec ?? 1 },
    });
  }
  const values = { ...queue, ...queue.rateLimit };
  const field = (name, label, placeholder, rules) =>
    html`<label
      >${label}<input
        name=${name}
        type="number"
        min="0"
        defaultValue=${values[name]}
        placeholder=${placeholder}
        ...${rules}
    /></label>`;
  return html`<${Dialog} title=${`Limits of ${queue.name}`} action="Save" onSubmit=${save} onClose=${onClose}>
    <p class="muted">
      They hold for all processes, until the code registers this queue again. A concurrency of 0 pauses it.
    </p>
    <div class="columns">
      ${field('concurrency', 'Concurrency', queue.partitionQueue ? '1' : 'No limit')}
      ${field('workerConcurrency', 'Per worker', 'No limit')}
      ${field('limitPerPeriod', 'Starts per period', 'No limit', { min: 1 })}
      ${field('periodSec', 'Period in seconds', '1', { step: 'any' })}
    </div>
  <//>`;
}
