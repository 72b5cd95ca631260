import { useState } from 'preact/hooks';
import { withQuery } from '../api.js';
import { duration, moment } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Card, queueLabel, Status, WorkflowLink } from '../parts/basics.js';
import { Arguments, Failure, Payload } from '../parts/payload.js';
import { RepairDialog, REPAIRS } from '../parts/repair-dialog.js';
import { Situation } from '../parts/situation.js';
import { Empty, Loaded } from '../parts/states.js';
import { Timeline } from '../parts/timeline.js';
import { WorkflowTable } from '../parts/workflow-table.js';
import { linkTo } from '../route.js';

/** One workflow: what it did, why it stopped, and the means to repair it. */
export function Workflow({ query: { id, offset } }) {
  const state = useLive(withQuery('workflow', { id, offset }));
  const [repair, setRepair] = useState();
  if (state.error?.status === 404) {
    return html`<${Card}>
      <${Empty} title=${`No workflow has the ID “${id}”`}>
        ${'It may have been deleted. '}<a href=${linkTo('workflows', { workflow_id_prefix: id })}
          >Search for IDs that begin with it</a
        >
      <//>
    <//>`;
  }
  const button = (action) => html`<button onClick=${() => setRepair({ action })}>${REPAIRS[action][0]}</button>`;
  const show = ({ workflow, steps, nextOffset, children, forks }) => html`
    <div class="title">
      <div>
        <div class="row">
          <h1>${workflow.name}</h1>
          <${Status} status=${workflow.status} />
        </div>
        <p class="id muted">${workflow.workflowID}</p>
      </div>
      <div class="row">${workflow.repairs.map(button)}</div>
    </div>
    <${Situation} workflow=${workflow} steps=${steps} />
    <${Facts} workflow=${workflow} />
    <div class="columns">
      <${Card} title="Input"
        ><div class="card-body"><${Arguments} values=${workflow.input} /></div
      ><//>
      <${Outcome} workflow=${workflow} />
    </div>
    <${Card} title="Steps">
      ${
        steps.length > 0
          ? html`<${Timeline}
              workflow=${workflow}
              steps=${steps}
              onFork=${(step) => setRepair({ action: 'fork', step })}
            />`
          : html`<${Empty} title="No steps">None has been recorded.<//>`
      }
      ${
        (offset || nextOffset) &&
        html`<nav class="card-foot" aria-label="Pages of steps">
          ${offset && html`<a href=${linkTo('workflow', { id })}>« First steps</a>`}
          ${nextOffset && html`<a class="push" href=${linkTo('workflow', { id, offset: nextOffset })}>Later steps »</a>`}
        </nav>`
      }
    <//>
    <${Relatives} title="Children" workflows=${children} filter=${{ parentWorkflowID: id }} />
    <${Relatives} title="Forks" workflows=${forks} filter=${{ forkedFrom: id }} />
  `;
  return html`
    <${Loaded} state=${state}>${show}<//>
    ${repair && html`<${RepairDialog} ...${repair} ids=${[id]} onClose=${() => setRepair()} />`}
  `;
}

function Facts({ workflow }) {
  const { createdAt, completedAt, parentWorkflowID, forkedFrom, queueName, scheduleName, attributes } = workflow;
  const listLink = (filter, text) => html`<a href=${linkTo('workflows', filter)}>${text}</a>`;
  const facts = {
    Created: moment(createdAt),
    [completedAt ? 'Took' : 'Age']: duration((completedAt ?? Date.now()) - createdAt),
    Parent: parentWorkflowID && html`<${WorkflowLink} id=${parentWorkflowID} />`,
    'Forked from': forkedFrom && html`<${WorkflowLink} id=${forkedFrom} />`,
    Queue: queueName && listLink({ queueName }, queueLabel(queueName)),
    'Time in queue': workflow.dequeuedAt && duration(workflow.dequeuedAt - createdAt),
    Partition: workflow.queuePartitionKey,
    Priority: workflow.priority,
    Schedule: scheduleName && listLink({ scheduleName }, scheduleName),
    Deadline: workflow.deadlineEpochMS && moment(workflow.deadlineEpochMS),
    User: workflow.authenticatedUser,
    Version: workflow.applicationVersion,
    Worker: workflow.executorId,
    Recoveries: workflow.recoveryAttempts,
    'Request ID': workflow.requestID,
    Attributes: attributes && html`<code>${JSON.stringify(attributes)}</code>`,
  };
  return html`<dl class="card facts">
    ${Object.entries(facts).map(
      ([label, value]) =>
        Boolean(value) &&
        html`<div>
          <dt>${label}</dt>
          <dd>${value}</dd>
        </div>`,
    )}
  </dl>`;
}

function Outcome({ workflow: { status, output, error, completedAt } }) {
  const content =
    status === 'ERROR'
      ? html`<${Failure} error=${error} />`
      : status === 'SUCCESS'
        ? html`<${Payload} value=${output} />`
        : html`<p class="muted">${completedAt ? 'It was stopped before it had one.' : 'It has none yet.'}</p>`;
  return html`<${Card} title=${status === 'ERROR' ? 'Error' : 'Output'}><div class="card-body">${content}</div><//>`;
}

const Relatives = ({ title, workflows, filter }) =>
  workflows.length > 0 &&
  html`<${Card} title=${title} aside=${html`<a href=${linkTo('workflows', filter)}>See all</a>`}>
    <${WorkflowTable} workflows=${workflows} />
  <//>`;
