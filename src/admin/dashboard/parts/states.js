import { useContext } from 'preact/hooks';
import { duration } from '../format.js';
import { html } from '../html.js';
import { Updates } from '../live.js';

/** Stands in for a list that has nothing in it. */
export const Empty = ({ title, children }) =>
  html`<div class="empty">
    <b>${title}</b>
    <p>${children}</p>
  </div>`;

/** A remark across the page. `tone` is bad, warn or info. */
export const Notice = ({ tone, children }) =>
  html`<div class="notice ${tone}" role=${tone === 'bad' ? 'alert' : 'status'}>${children}</div>`;

/** Shows the data of `useLive` through the function that is its child, and says so if it is missing or out of date. */
export function Loaded({ state: { data, error, stale }, children: show }) {
  const { refresh } = useContext(Updates);
  const problem =
    error &&
    html`<${Notice} tone="bad">
      <span>${error.message}${data && ' What you see is out of date.'}</span>
      ${!(error.status < 500) && html`<button onClick=${refresh}>Try again</button>`}
    <//>`;
  if (!data) return problem ?? html`<div class="empty loading" role="status">Loading…</div>`;
  return html`${problem}
    <div class="stack" aria-busy=${Boolean(stale || error)}>${show(data)}</div>`;
}

/** Says how old a count is, if that is worth knowing. */
export function CountAge({ ageMs }) {
  if (ageMs < 3000) return null;
  return html`<span class="muted">${ageMs === undefined ? 'Counting…' : `Counted ${duration(ageMs)} ago`}</span>`;
}
