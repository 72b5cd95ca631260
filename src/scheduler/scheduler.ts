import type { Runtime, Service } from '../runtime/runtime';

/** Fires the schedules. */
export function createScheduler(_runtime: Runtime, _options: { pollingIntervalMs: number }): Service {
  return { start: () => {}, stop: () => Promise.resolve() };
}
