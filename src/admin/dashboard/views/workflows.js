import { useLayoutEffect, useState } from 'preact/hooks';
import { withQuery } from '../api.js';
import { countOf } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Card } from '../parts/basics.js';
import { Filters } from '../parts/filters.js';
import { RepairDialog, REPAIRS } from '../parts/repair-dialog.js';
import { Empty, Loaded } from '../parts/states.js';
import { WorkflowTable } from '../parts/workflow-table.js';
import { linkTo } from '../route.js';

const NOTHING = { ids: new Set(), everything: false };

/** Finds workflows, and repairs many at once. */
export function Workflows({ query, app }) {
  const { startAfter, ...conditions } = query;
  const filter = { ...conditions, status: query.status?.split(',') };
  const path = withQuery('workflows', { ...filter, startAfter });
  const [selection, setSelection] = useState(NOTHING);
  const [repair, setRepair] = useState();
  useLayoutEffect(() => setSelection(NOTHING), [path]);
  // Rows must not move while someone ticks them.
  const state = useLive(path, { hold: selection.ids.size > 0 });

  const empty =
    Object.keys(query).length > 0
      ? html`<${Empty} title="No workflows match">Try a shorter ID or fewer filters.<//>`
      : html`<${Empty} title="No workflows yet">They show here as soon as the application starts one.<//>`;
  const begin = (action) => setRepair({ action, ...(selection.everything ? { filter } : { ids: [...selection.ids] }) });
  const show = ({ workflows, more }) =>
    html`<${Card}>
      ${
        workflows.length > 0 &&
        html`<${BulkBar}
          workflows=${workflows}
          hasOthers=${Boolean(more || startAfter)}
          selection=${selection}
          onSelect=${setSelection}
          onRepair=${begin}
        />`
      }
      <${WorkflowTable}
        workflows=${workflows}
        empty=${empty}
        selected=${selection.ids}
        onSelect=${(ids) => setSelection({ ids })}
      />
      <${Pages}
        first=${startAfter && linkTo('workflows', conditions)}
        next=${more && linkTo('workflows', { ...conditions, startAfter: workflows.at(-1).workflowID })}
      />
    <//>`;
  return html`
    <h1>Workflows</h1>
    <${Filters} query=${query} app=${app} />
    <${Loaded} state=${state}>${show}<//>
    ${repair && html`<${RepairDialog} ...${repair} onDone=${() => setSelection(NOTHING)} onClose=${() => setRepair()} />`}
  `;
}

function BulkBar({ workflows, hasOthers, selection: { ids, everything }, onSelect, onRepair }) {
  const ticked = workflows.filter(({ workflowID }) => ids.has(workflowID));
  const button = ([action, [verb]]) => {
    const isPossible = everything || ticked.some(({ repairs }) => repairs.includes(action));
    return html`<button disabled=${!isPossible} onClick=${() => onRepair(action)}>${verb}</button>`;
  };
  const text = everything
    ? 'All matching workflows selected'
    : ids.size > 0
      ? `${countOf(ids.size, 'workflow')} selected`
      : `${countOf(workflows.length, 'workflow')}${hasOthers ? ' on this page' : ''}, newest first`;
  const canWiden = hasOthers && !everything && ticked.length === workflows.length;
  return html`<div class="card-head">
    <span class=${ids.size > 0 ? '' : 'muted'}>${text}</span>
    ${canWiden && html`<button onClick=${() => onSelect({ ids, everything: true })}>Select all that match</button>`}
    <span class="row push">${Object.entries(REPAIRS).map(button)}</span>
  </div>`;
}

const Pages = ({ first, next }) =>
  (first || next) &&
  html`<nav class="card-foot" aria-label="Pages" onClick=${({ target }) => target.href && scrollTo(0, 0)}>
    ${first && html`<a href=${first}>« Newest</a>`} ${next && html`<a class="push" href=${next}>Older »</a>`}
  </nav>`;
