import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { html } from '../html.js';
import { currentRoute, go, linkTo } from '../route.js';
import { queueLabel, STATUSES } from './basics.js';

const TYPING_MS = 250;

const MORE = [
  ['authenticatedUser', 'User'],
  ['attributes', 'Attributes', '{"customer": "c7"}'],
  ['parentWorkflowID', 'Parent ID'],
  ['forkedFrom', 'Forked from'],
  ['scheduleName', 'Schedule'],
  ['applicationVersion', 'Version'],
  ['executorId', 'Worker'],
];
const TIMES = [
  ['startTime', 'Created from'],
  ['endTime', 'Created until'],
];

function change(changes, options) {
  go(linkTo('workflows', { ...currentRoute().query, startAfter: undefined, ...changes }), options);
}

/** The search field and the filters, which keep their values in the address. */
export function Filters({ query, app }) {
  const [showsMore, setShowsMore] = useState([...MORE, ...TIMES].some(([key]) => query[key]));
  const statuses = query.status?.split(',') ?? [];
  const chip = ([status, [label, tone]]) => {
    const isOn = statuses.includes(status);
    const toggled = isOn ? statuses.filter((other) => other !== status) : [...statuses, status];
    return html`<button class="chip ${tone}" aria-pressed=${isOn} onClick=${() => change({ status: toggled.join() })}>
      ${label}
    </button>`;
  };
  const functionOf = ({ workflowClassName, workflowName }) =>
    JSON.stringify({ workflowClassName: workflowClassName ?? '', workflowName });
  const functions = (app?.functions ?? []).map((fn) => [
    functionOf(fn),
    [fn.workflowClassName, fn.workflowName].filter(Boolean).join('.'),
  ]);
  return html`<div class="filters" role="search">
    <div class="row">
      <${Text}
        type="search"
        name="workflow_id_prefix"
        query=${query}
        aria-label="Search by ID"
        placeholder="Search by ID or ID prefix (press /)"
      />
      <${Choice}
        label="Workflow"
        all="All workflows"
        choices=${functions}
        current=${query.workflowName && [functionOf(query), query.workflowName]}
        onChange=${(value) => change({ workflowName: '', workflowClassName: '', ...JSON.parse(value || '{}') })}
      />
      <${Choice}
        label="Queue"
        all="Any queue"
        choices=${(app?.queues ?? []).map((name) => [name, queueLabel(name)])}
        current=${query.queueName && [query.queueName, query.queueName]}
        onChange=${(queueName) => change({ queueName })}
      />
      <button aria-expanded=${showsMore} onClick=${() => setShowsMore(!showsMore)}>More filters</button>
    </div>
    ${showsMore && html`<${MoreFilters} query=${query} />`}
    <div class="row" role="group" aria-label="Status">
      ${Object.entries(STATUSES).map(chip)}
      ${Object.keys(query).length > 0 && html`<a class="push" href=${linkTo('workflows')}>Clear filters</a>`}
    </div>
  </div>`;
}

function MoreFilters({ query }) {
  const time = ([key, label]) => {
    const at = new Date(query[key]);
    const local = isNaN(at) ? '' : new Date(at - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
    const onChange = ({ target }) =>
      change({ [key]: target.value && new Date(target.value).toISOString() }, { replace: true });
    return html`<label>${label}<${Field} type="datetime-local" text=${local} onChange=${onChange} /></label>`;
  };
  const text = ([name, label, placeholder]) =>
    html`<label>${label}<${Text} name=${name} query=${query} placeholder=${placeholder} /></label>`;
  return html`<div class="fields">${TIMES.map(time)}${MORE.map(text)}</div>`;
}

function Text({ name, query, ...attributes }) {
  const timer = useRef();
  useLayoutEffect(() => () => clearTimeout(timer.current), []);
  function onInput({ target }) {
    clearTimeout(timer.current);
    timer.current = setTimeout(() => change({ [name]: target.value.trim() }, { replace: true }), TYPING_MS);
  }
  return html`<${Field} text=${query[name] ?? ''} onInput=${onInput} spellcheck=${false} ...${attributes} />`;
}

/** An input that follows `text`, except while someone types in it. */
function Field({ text, ...attributes }) {
  const input = useRef();
  useLayoutEffect(() => {
    if (document.activeElement !== input.current) input.current.value = text;
  }, [text]);
  return html`<input ref=${input} ...${attributes} />`;
}

/** `current` is offered also if it is not among the choices, as a link may name what no process has. */
function Choice({ label, all, choices, current, onChange }) {
  const options = new Map([['', all], ...(current ? [current] : []), ...choices]);
  return html`<select
    aria-label=${label}
    value=${current?.[0] ?? ''}
    onChange=${({ target }) => onChange(target.value)}
  >
    ${[...options].map(([value, text]) => html`<option key=${value} value=${value}>${text}</option>`)}
  </select>`;
}
