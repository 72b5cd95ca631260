import { duration, moment } from '../format.js';
import { html } from '../html.js';
import { WorkflowLink } from './basics.js';
import { Failure, Payload } from './payload.js';
import { timeScale } from './time-scale.js';

/** What each of the engine's waits is for. */
export const WAITS = new Map([
  ['DBOS.sleep', 'a timer'],
  ['DBOS.recv', 'a message'],
  ['DBOS.getEvent', 'an event'],
  ['DBOS.getResult', 'another workflow'],
  ['DBOS.waitFirst', 'other workflows'],
  ['DBOS.waitAll', 'other workflows'],
]);

/** A workflow's steps as bars over time. Each opens to show its result. */
export function Timeline({ workflow, steps, onFork }) {
  const now = workflow.completedAt ?? Date.now();
  const spans = steps.map((step) => ({
    step,
    start: step.startedAtEpochMs,
    end: step.completedAtEpochMs ?? Math.max(now, step.startedAtEpochMs),
    isWait: WAITS.has(step.name) || step.completedAtEpochMs === undefined,
    // A fork's first steps have the times of the original.
    isCopy: Boolean(workflow.forkedFrom) && step.completedAtEpochMs < workflow.createdAt,
  }));
  const own = spans.filter(({ isCopy }) => !isCopy);
  const times = own.flatMap(({ start, end }) => [start, end]);
  const scale = timeScale(
    times,
    own.filter(({ isWait }) => !isWait),
  );
  const length = own.length > 0 && duration(Math.max(...times) - Math.min(...times));
  const lastFailed = workflow.status === 'ERROR' && steps.findLast((step) => 'error' in step);
  return html`<div class="timeline">
    <div class="line heading" aria-hidden="true">
      <span>Step</span>
      <span class="axis"
        ><span>${length && '0'}</span><span>${scale.isShortened && 'long waits shortened'}</span
        ><span>${length}</span></span
      >
      <span class="figure">Took</span>
    </div>
    ${spans.map(
      (span) =>
        html`<${Step}
          key=${span.step.functionID}
          ...${span}
          scale=${scale}
          isLive=${!workflow.completedAt}
          isCulprit=${span.step === lastFailed}
          onFork=${onFork}
        />`,
    )}
  </div>`;
}

function Step({ step, start, end, isWait, isCopy, scale, isLive, isCulprit, onFork }) {
  const failed = 'error' in step;
  const isOpenWait = step.completedAtEpochMs === undefined;
  const tone = failed ? 'bad' : isWait ? 'warn' : step.childWorkflowID ? 'info' : 'good';
  const note = failed
    ? 'failed'
    : isOpenWait
      ? isLive
        ? 'waiting'
        : 'interrupted'
      : isWait
        ? 'waited'
        : step.childWorkflowID && 'child';
  const place = { left: `${scale.place(start)}%`, width: `${scale.place(end) - scale.place(start)}%` };
  const until = isOpenWait && step.deadlineEpochMs ? `, and ends by ${moment(step.deadlineEpochMs)}` : '';
  return html`<details class="step" open=${isCulprit}>
    <summary class="line">
      <span class="step-name">
        <span class="position">${step.functionID}</span><span class="clip" title=${step.name}>${step.name}</span>
        ${note && html`<small class=${tone}>${note}</small>`}
      </span>
      <span class="track">
        ${isCopy ? html`<small class="muted">kept from the original</small>` : html`<i class="${tone} ${isWait ? 'wait' : ''}" style=${place} />`}
      </span>
      <span class="figure">${duration(end - start)}</span>
    </summary>
    <div class="step-body">
      ${failed ? html`<${Failure} error=${step.error} />` : !isOpenWait && html`<${Payload} value=${step.output} />`}
      <div class="row">
        <button onClick=${() => onFork(step)}>Fork from this step</button>
        ${step.childWorkflowID && html`<${WorkflowLink} id=${step.childWorkflowID} />`}
        <span class="muted push">${`Began ${moment(start)}${until}`}</span>
      </div>
    </div>
  </details>`;
}
