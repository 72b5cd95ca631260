import { moment, relative } from '../format.js';
import { html } from '../html.js';
import { linkToWorkflow } from '../route.js';

/** The word and the tone for each status of a workflow. */
export const STATUSES = {
  ERROR: ['Failed', 'bad'],
  PENDING: ['Running', 'info'],
  ENQUEUED: ['Enqueued', 'warn'],
  DELAYED: ['Delayed', 'warn'],
  SUCCESS: ['Succeeded', 'good'],
  CANCELLED: ['Cancelled', 'muted'],
  MAX_RECOVERY_ATTEMPTS_EXCEEDED: ['Given up', 'bad'],
};

/** A word or two in a coloured pill. */
export const Badge = ({ tone = 'muted', title, children }) =>
  html`<span class="badge ${tone}" title=${title}>${children}</span>`;

/** A workflow's status. */
export function Status({ status }) {
  const [label, tone] = STATUSES[status] ?? [status];
  return html`<${Badge} tone=${tone} title=${status}>${label}<//>`;
}

/** A time as its distance from now, with the exact one on hover. */
export const Time = ({ at }) =>
  html`<time datetime=${new Date(at).toISOString()} title=${moment(at)}>${relative(at)}</time>`;

/** A workflow's ID as a link. */
export const WorkflowLink = ({ id }) => html`<a class="id" href=${linkToWorkflow(id)} title=${id}>${id}</a>`;

/** The name of a queue. The engine's own are named for their purpose. */
export function queueLabel(name) {
  const [, consumer] = /^_holdfast_kafka(?:_ordered)?:(.*)/s.exec(name) ?? [];
  return consumer ? `Kafka: ${consumer}` : name;
}

/** A box with a heading, and something to the right of that. */
export const Card = ({ title, aside, children }) =>
  html`<section class="card">
    ${
      title &&
      html`<div class="card-head">
        <h2>${title}</h2>
        ${aside}
      </div>`
    }
    ${children}
  </section>`;

/** A table. Each column is `[heading, cell of a row, class]`. `empty` is shown if there are no rows. */
export function Table({ rows, keyOf, columns, empty }) {
  if (rows.length === 0) return empty;
  const cells = (row) => columns.map(([, cell, kind]) => html`<td class=${kind}>${cell(row) ?? NONE}</td>`);
  return html`<div class="scroll">
    <table>
      <thead>
        <tr>
          ${columns.map(([heading, , kind]) => html`<th scope="col" class=${kind}>${heading}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr key=${keyOf(row)}>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

const NONE = '–';
