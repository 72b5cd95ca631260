import type { Runtime } from '../runtime/runtime';

/** Decides where each stored procedure runs. */
export function prepareProcedures(_runtime: Runtime, _options: { directory: string }): Promise<void> {
  return Promise.resolve();
}
