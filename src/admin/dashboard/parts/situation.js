import { duration, moment } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { linkTo } from '../route.js';
import { queueLabel } from './basics.js';
import { Notice } from './states.js';
import { WAITS } from './timeline.js';

/** Says why a workflow is not finished, and what would help. */
export function Situation({ workflow, steps }) {
  const { data } = useLive(workflow.completedAt ? undefined : 'workers', { intervalMs: 5000 });
  const isStranded = data?.stranded?.some(
    ({ name, version, queue }) =>
      name === workflow.name &&
      version === (workflow.applicationVersion ?? null) &&
      queue === (workflow.queueName ?? null),
  );
  const [tone, text, view] = isStranded
    ? [
        'bad',
        'No live worker has its code, version and queue. Start one that does, or fork it to another version.',
        'workers',
      ]
    : explain(workflow, steps);
  return (
    text &&
    html`<${Notice} tone=${tone}
      ><span>${text}</span>${view && html`<a href=${linkTo(view)}>${`See the ${view}`}</a>`}<//
    >`
  );
}

function explain({ status, resumable, queueName, delayUntilEpochMS, recoveryAttempts }, steps) {
  switch (status) {
    case 'ENQUEUED':
      return ['warn', `It waits for its turn in the queue ${queueLabel(queueName)}.`, 'queues'];
    case 'DELAYED':
      return ['warn', `It is delayed until ${moment(delayUntilEpochMS)}.`];
    case 'MAX_RECOVERY_ATTEMPTS_EXCEEDED':
      return [
        'bad',
        `Its process died under it ${recoveryAttempts} times, so it was given up. Fix the cause, then resume it.`,
      ];
    case 'ERROR':
      return resumable ? ['warn', 'The engine stopped it. Fix the cause, then resume it.'] : [];
    case 'PENDING':
      return ['info', explainRunning(steps.findLast((step) => step.completedAtEpochMs === undefined))];
    default:
      return [];
  }
}

function explainRunning(wait) {
  if (!wait) return 'It is running. A step shows here once it has succeeded or has used up its retries.';
  const end = wait.deadlineEpochMs ? ` The wait ends by ${moment(wait.deadlineEpochMs)}.` : '';
  return `It has waited ${duration(Date.now() - wait.startedAtEpochMs)} for ${WAITS.get(wait.name) ?? wait.name}.${end}`;
}
