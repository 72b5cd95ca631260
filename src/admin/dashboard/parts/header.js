import { useContext, useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { html } from '../html.js';
import { Updates } from '../live.js';
import { linkTo } from '../route.js';

const TABS = ['Overview', 'Workflows', 'Queues', 'Schedules', 'Workers'];
const THEME = 'holdfast.theme';

/** The bar with the views, and the switches for live updates and the theme. */
export function Header({ view, name, onToggleLive }) {
  const { live } = useContext(Updates);
  const [theme, setTheme] = useState(localStorage.getItem(THEME) ?? 'system');
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem(THEME, theme);
  }, [theme]);
  useEffect(() => {
    addEventListener('keydown', focusSearch);
    return () => removeEventListener('keydown', focusSearch);
  }, []);
  const current = view === 'workflow' ? 'workflows' : view;
  const tab = (label) => {
    const target = label.toLowerCase();
    return html`<a href=${linkTo(target)} aria-current=${target === current ? 'page' : undefined}>${label}</a>`;
  };
  return html`<header>
    <span class="brand"><img src="assets/icon.svg" alt="" /><b>Holdfast</b><span class="muted">${name}</span></span>
    <nav aria-label="Views">${TABS.map(tab)}</nav>
    <button class="live" aria-pressed=${live} title="Whether the page updates itself" onClick=${onToggleLive}>
      ${live ? 'Live' : 'Paused'}
    </button>
    <select aria-label="Theme" value=${theme} onChange=${(event) => setTheme(event.target.value)}>
      <option value="system">System</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  </header>`;
}

function focusSearch(event) {
  const search = document.querySelector('[type=search]');
  if (event.key !== '/' || !search || event.target.matches('input:not([type=checkbox]), select')) return;
  event.preventDefault();
  search.focus();
}
