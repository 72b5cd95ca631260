import type { Site } from '../../runtime/scope';

/** The schedule calls of `DBOS`. */
export type ScheduleCalls = object;
/** The schedule calls of a client. */
export type ClientScheduleCalls = object;

/** `site` tells where each call comes from. */
export function scheduleCalls(_site: () => Site): ScheduleCalls {
  return {};
}

/** `site` tells where each call comes from. */
export function clientScheduleCalls(_site: () => Site): ClientScheduleCalls {
  return {};
}
