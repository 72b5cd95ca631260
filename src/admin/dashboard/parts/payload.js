import { errorLine } from '../format.js';
import { html } from '../html.js';

/** An input or an output. It can take the focus, so that the keyboard can scroll it. */
export const Payload = ({ value }) =>
  value === undefined
    ? html`<p class="muted">Nothing was returned.</p>`
    : html`<pre tabindex="0">${JSON.stringify(value, null, 2)}</pre>`;

/** A workflow's arguments, each in its own box. */
export const Arguments = ({ values }) =>
  values.length > 0
    ? values.map((value) => html`<${Payload} value=${value} />`)
    : html`<p class="muted">It has no arguments.</p>`;

/** An error: its message first, with its stack and its other fields on request. */
export function Failure({ error }) {
  const { name, message, stack, ...fields } = typeof error?.message === 'string' ? error : {};
  const more = (label, content) =>
    html`<details>
      <summary>${label}</summary>
      ${content}
    </details>`;
  return html`<div class="failure">
    <p class="bad">${errorLine(error)}</p>
    ${stack && more('Stack', html`<pre tabindex="0">${stack}</pre>`)}
    ${Object.keys(fields).length > 0 && more('Fields and causes', html`<${Payload} value=${fields} />`)}
  </div>`;
}
