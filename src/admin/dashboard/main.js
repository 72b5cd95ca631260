import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { html } from './html.js';
import { Updates, useLive } from './live.js';
import { Header } from './parts/header.js';
import { SignIn } from './parts/sign-in.js';
import { Empty } from './parts/states.js';
import { useRoute } from './route.js';
import { Overview } from './views/overview.js';
import { Queues } from './views/queues.js';
import { Schedules } from './views/schedules.js';
import { Workers } from './views/workers.js';
import { Workflow } from './views/workflow.js';
import { Workflows } from './views/workflows.js';

const VIEWS = new Map([
  ['overview', Overview],
  ['workflows', Workflows],
  ['workflow', Workflow],
  ['queues', Queues],
  ['schedules', Schedules],
  ['workers', Workers],
]);

const NotFound = () => html`<${Empty} title="There is no such page"><a href="#/">Go to the overview</a><//>`;

function Page({ onToggleLive }) {
  const { view, query } = useRoute();
  const { data: app, error, revision } = useLive('app', { intervalMs: 15_000 });
  const View = error?.status === 401 ? SignIn : (VIEWS.get(view) ?? NotFound);
  const subject = query.id ?? view[0].toUpperCase() + view.slice(1);
  useEffect(() => {
    document.title = `${subject} · ${app?.name ?? 'Holdfast'}`;
  }, [subject, app?.name]);
  // The link that was followed is gone, so the keyboard goes on from the top of the new view.
  useEffect(() => {
    scrollTo(0, 0);
    if (document.activeElement === document.body) document.querySelector('main').focus({ preventScroll: true });
  }, [subject]);
  return html`
    <${Header} view=${view} name=${app?.name} onToggleLive=${onToggleLive} />
    <main tabindex="-1"><${View} key=${subject} query=${query} app=${app} checkedRevision=${revision} /></main>
  `;
}

function Dashboard() {
  const [live, setLive] = useState(true);
  const [revision, setRevision] = useState(0);
  const refresh = () => setRevision((current) => current + 1);
  return html`<${Updates.Provider} value=${{ live, revision, refresh }}>
    <${Page} onToggleLive=${() => setLive(!live)} />
  <//>`;
}

render(html`<${Dashboard} />`, document.body);
