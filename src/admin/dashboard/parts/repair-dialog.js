import { useEffect, useRef, useState } from 'preact/hooks';
import { call, withQuery } from '../api.js';
import { countOf, number } from '../format.js';
import { html } from '../html.js';
import { go, linkToWorkflow } from '../route.js';
import { Dialog } from './dialog.js';

const BATCH = 100;
const MOST_LISTED = 50;

/** The verb, its past and its effect for each repair. */
export const REPAIRS = {
  resume: [
    'Resume',
    'Resumed',
    "A stopped workflow goes on where it was. A waiting one starts now, past its queue's limits.",
  ],
  fork: [
    'Fork',
    'Forked',
    'A copy keeps the results before the step, and runs the rest again. The original is not changed or stopped.',
  ],
  cancel: ['Cancel', 'Cancelled', 'No further step starts. What is done is not undone, and you can resume later.'],
};

/** Confirms a repair of the workflows `ids`, or of all that match `filter`, and carries it out in batches. */
export function RepairDialog({ action, ids, filter, step, onClose, onDone }) {
  const [verb, past, effect] = REPAIRS[action];
  const [progress, setProgress] = useState();
  const isOpen = useRef(true);
  useEffect(() => () => (isOpen.current = false), []);
  // Kept across a failure, so that a second try repeats no fork.
  const work = useRef({ ids, results: [] }).current;

  async function submit({ children, skipForked, startStep, applicationVersion }) {
    const options = {
      children: children && true,
      skipForked: skipForked && true,
      startStep: startStep ? Number(startStep) : undefined,
      applicationVersion: applicationVersion || undefined,
    };
    work.ids ??= await findAll(filter, action, isOpen, (found) => setProgress(`Found ${number(found)}…`));
    while (isOpen.current && work.results.length < work.ids.length) {
      setProgress(`${number(work.results.length)} of ${number(work.ids.length)}…`);
      const workflowIDs = work.ids.slice(work.results.length, work.results.length + BATCH);
      work.results.push(...(await call(`workflows/${action}`, { workflowIDs, ...options })).results);
    }
    onDone?.();
    const [first] = work.results;
    const isPlain = ids?.length === 1 && first?.done;
    if (isPlain && first.forkID) go(linkToWorkflow(first.forkID));
    if (!isPlain) setProgress('done');
    return !isPlain;
  }

  if (progress === 'done') {
    const title = `${past} ${countOf(work.results.filter(({ done }) => done).length, 'workflow')}`;
    return html`<${Dialog} title=${title} onClose=${onClose}><${Results} results=${work.results} /><//>`;
  }
  const subject = !ids
    ? 'all matching workflows'
    : ids.length === 1
      ? 'this workflow'
      : countOf(ids.length, 'workflow');
  const label = `${verb} ${ids?.length === 1 ? 'workflow' : 'workflows'}`;
  return html`<${Dialog}
    title=${`${verb} ${subject}?`}
    action=${label}
    danger=${action === 'cancel'}
    onSubmit=${submit}
    onClose=${onClose}
  >
    <p class="muted">${effect}</p>
    ${action === 'cancel' && html`<label class="row"><input type="checkbox" name="children" />Cancel children too</label>`}
    ${action === 'fork' && html`<${ForkFields} step=${step} isBulk=${ids?.length !== 1} />`}
    ${progress && html`<p role="status">${progress}</p>`}
  <//>`;
}

const ForkFields = ({ step, isBulk }) => html`
  <label>
    ${step ? `From step (${step.functionID} is ${step.name})` : 'From step'}
    <input
      name="startStep"
      type="number"
      min="0"
      defaultValue=${step?.functionID}
      placeholder="Where it failed or stopped"
    />
  </label>
  <label>On version<input name="applicationVersion" placeholder="That of the original" /></label>
  ${isBulk && html`<label class="row"><input type="checkbox" name="skipForked" defaultChecked />Skip those that have been forked before</label>`}
`;

function Results({ results }) {
  const skipped = results.filter(({ done }) => !done);
  const notable = [...skipped, ...results.filter(({ forkID }) => forkID)];
  const line = ({ workflowID, reason, forkID }) =>
    html`<li>
      <span class="id">${workflowID}</span>${reason ?? html`<a href=${linkToWorkflow(forkID)}>Open its fork</a>`}
    </li>`;
  return html`
    ${results.length === 0 && html`<p class="muted">None of them is in a state for this.</p>`}
    ${skipped.length > 0 && html`<p>${`Skipped ${countOf(skipped.length, 'workflow')}.`}</p>`}
    <ul class="results">
      ${notable.slice(0, MOST_LISTED).map(line)}
      ${notable.length > MOST_LISTED && html`<li>${`and ${number(notable.length - MOST_LISTED)} more`}</li>`}
    </ul>
  `;
}

/** All are found before any is changed, so that forks, which match too, are not forked in turn. */
async function findAll(filter, action, isOpen, onProgress) {
  const ids = [];
  for (let startAfter, more = true; more && isOpen.current;) {
    const page = await call(withQuery('workflows', { ...filter, startAfter, limit: 1000 }));
    ids.push(...page.workflows.filter(({ repairs }) => repairs.includes(action)).map(({ workflowID }) => workflowID));
    [startAfter, more] = [page.workflows.at(-1)?.workflowID, page.more];
    onProgress(ids.length);
  }
  return ids;
}
