import { useState } from 'preact/hooks';
import { call } from '../api.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Badge, Card, Table, Time } from '../parts/basics.js';
import { Dialog } from '../parts/dialog.js';
import { Empty, Loaded } from '../parts/states.js';
import { go, linkTo, linkToWorkflow } from '../route.js';

const VERBS = { pause: 'Pause', resume: 'Resume', trigger: 'Trigger' };

function effectOf(action, { automaticBackfill }) {
  if (action === 'trigger') return 'One extra run starts now.';
  const missed = `Runs that fall in the pause are ${automaticBackfill ? 'made up for when it ends' : 'skipped'}.`;
  return action === 'pause' ? `Runs that have started go on. ${missed}` : missed;
}

/** The schedules, with their next runs. */
export function Schedules() {
  const state = useLive('schedules');
  const [asked, setAsked] = useState();
  const button = (action, schedule) =>
    html`<button
      aria-label=${`${VERBS[action]} ${schedule.scheduleName}`}
      onClick=${() => setAsked({ action, schedule })}
    >
      ${VERBS[action]}
    </button>`;
  const time = (at) => at && html`<${Time} at=${at} />`;
  const columns = [
    ['Status', (schedule) => html`<${State} ...${schedule} />`, 'status'],
    [
      'Schedule',
      ({ scheduleName }) =>
        html`<a href=${linkTo('workflows', { scheduleName })} title="See its runs">${scheduleName}</a>`,
    ],
    ['Workflow', ({ name }) => name],
    ['Crontab', ({ schedule }) => html`<code>${schedule}</code>`],
    ['Zone', ({ cronTimezone }) => cronTimezone, 'muted'],
    ['Last run', ({ lastFiredAt }) => time(lastFiredAt), 'figure'],
    ['Next run', ({ nextRunAt }) => time(nextRunAt), 'figure'],
    [
      '',
      (schedule) =>
        html`<span class="row end"
          >${button(schedule.status === 'PAUSED' ? 'resume' : 'pause', schedule)}${button('trigger', schedule)}</span
        >`,
      'figure',
    ],
  ];
  const empty = html`<${Empty} title="No schedules"
    >Declare one with @Scheduled, or store one with DBOS.createSchedule.<//
  >`;
  return html`
    <h1>Schedules</h1>
    <${Loaded} state=${state}>
      ${({ schedules }) => html`<${Card}><${Table} rows=${schedules} keyOf=${({ scheduleName }) => scheduleName} columns=${columns} empty=${empty} /><//>`}
    <//>
    ${asked && html`<${Confirmation} ...${asked} onClose=${() => setAsked()} />`}
  `;
}

function State({ status, hasWorker }) {
  if (status === 'PAUSED') return html`<${Badge} tone="warn">Paused<//>`;
  if (hasWorker) return html`<${Badge} tone="good">Active<//>`;
  return html`<${Badge} tone="bad" title="No process of the latest version has its code, so it does not fire"
    >No worker<//
  >`;
}

function Confirmation({ action, schedule, onClose }) {
  async function submit() {
    const { workflowID } = await call(`schedules/${action}`, { name: schedule.scheduleName });
    if (workflowID) go(linkToWorkflow(workflowID));
  }
  return html`<${Dialog}
    title=${`${VERBS[action]} ${schedule.scheduleName}?`}
    action=${VERBS[action]}
    onSubmit=${submit}
    onClose=${onClose}
  >
    <p class="muted">${effectOf(action, schedule)}</p>
  <//>`;
}
