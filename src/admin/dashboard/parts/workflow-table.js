import { duration } from '../format.js';
import { html } from '../html.js';
import { Badge, queueLabel, Status, Table, Time, WorkflowLink } from './basics.js';

/** What helps most to know about a workflow at a glance. */
function remark({ errorMessage, status, delayUntilEpochMS, queueName, scheduleName, forkedFrom, recoveryAttempts }) {
  if (errorMessage) return html`<span class="bad" title=${errorMessage}>${errorMessage}</span>`;
  if (status === 'MAX_RECOVERY_ATTEMPTS_EXCEEDED') return `Its process died ${recoveryAttempts} times`;
  if (delayUntilEpochMS) return html`${'Starts '}<${Time} at=${delayUntilEpochMS} />`;
  if (forkedFrom) return `Fork of ${forkedFrom}`;
  if (scheduleName) return `Schedule ${scheduleName}`;
  return queueName ? `Queue ${queueLabel(queueName)}` : '';
}

const COLUMNS = [
  ['Status', ({ status }) => html`<${Status} status=${status} />`, 'status'],
  ['ID', ({ workflowID }) => html`<${WorkflowLink} id=${workflowID} />`, 'clip'],
  ['Workflow', ({ name }) => html`<span title=${name}>${name}</span>`, 'clip narrow'],
  [
    'Details',
    (workflow) => [workflow.wasForkedFrom && html`<${Badge} tone="info">Forked<//>`, remark(workflow)],
    'clip muted',
  ],
  ['Created', ({ createdAt }) => html`<${Time} at=${createdAt} />`, 'figure'],
  ['Took', ({ createdAt, completedAt }) => completedAt && duration(completedAt - createdAt), 'figure'],
];

/** A list of workflows. With `selected`, a set of IDs, they can be ticked. */
export function WorkflowTable({ workflows, empty, selected, onSelect }) {
  const box = (label, ids) => {
    const toggle = ({ target }) =>
      onSelect(new Set(target.checked ? [...selected, ...ids] : [...selected].filter((id) => !ids.includes(id))));
    return html`<input
      type="checkbox"
      aria-label=${label}
      checked=${ids.every((id) => selected.has(id))}
      onChange=${toggle}
    />`;
  };
  const keyOf = ({ workflowID }) => workflowID;
  const ticks = selected && [
    box('Select this page', workflows.map(keyOf)),
    (row) => box(`Select ${keyOf(row)}`, [keyOf(row)]),
    'tick',
  ];
  return html`<${Table}
    rows=${workflows}
    keyOf=${keyOf}
    columns=${ticks ? [ticks, ...COLUMNS] : COLUMNS}
    empty=${empty}
  />`;
}
