import { useEffect, useState } from 'preact/hooks';
import { withQuery } from './api.js';

/** The link to a view. All of a view's state is in it, and it works behind a proxy's prefix. */
export const linkTo = (view, parameters) => `#/${withQuery(view, parameters)}`;

/** The link to one workflow. */
export const linkToWorkflow = (id) => linkTo('workflow', { id });

/** Follows a link. With `replace` it adds nothing to the history, as while typing. */
export function go(link, { replace = false } = {}) {
  if (replace) location.replace(link);
  else location.assign(link);
}

/** The view and parameters in the address bar. */
export function currentRoute() {
  const [, view, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { view: view || 'overview', query: Object.fromEntries(new URLSearchParams(query)) };
}

/** The current route, kept up to date. */
export function useRoute() {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = () => setRoute(currentRoute());
    addEventListener('hashchange', update);
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return route;
}
