import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { call } from './api.js';

const INTERVAL_MS = 2000;

/** `live` says whether views update themselves. `refresh()` raises `revision`, which loads them all again. */
export const Updates = createContext();

/**
 * Loads a path of the API, and again every few seconds unless `hold` is set or the tab is hidden.
 * After a failure the earlier data stays beside the error. While another path loads, it stays as `stale`.
 */
export function useLive(path, { hold = false, intervalMs = INTERVAL_MS } = {}) {
  const { live, revision } = useContext(Updates);
  const [state, setState] = useState({});
  const repeats = live && !hold;
  useEffect(() => {
    const isCurrent = state.path === path && state.revision === revision;
    if (!path || (isCurrent && !repeats)) return;
    let wanted = true;
    async function load() {
      if (isCurrent && document.hidden) return setState({ ...state });
      const startedAt = performance.now();
      const outcome = await call(path).then(
        (data) => ({ data }),
        (error) => ({ error, data: state.path === path && error.status !== 404 ? state.data : undefined }),
      );
      if (wanted) setState({ ...outcome, path, revision, tookMs: performance.now() - startedAt });
    }
    // A slow search is repeated less often, so that an open tab cannot keep the database busy.
    const timer = setTimeout(load, isCurrent ? Math.max(intervalMs, Math.min(state.tookMs * 4, 15_000)) : 0);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [path, revision, repeats, state]);
  return state.path === path ? state : { data: path && state.data, stale: true };
}
