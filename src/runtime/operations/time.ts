import { randomUUID } from 'node:crypto';
import { is } from '../../decorators/config-checks';
import { checkOptions } from '../arguments';
import { NOTHING } from '../execution/operation';
import { callingWorkflow, type Site } from '../scope';
import { Clock } from '../timing/clock';
import { type Duration, toMilliseconds } from '../timing/duration';
import { recorded } from './recorded';

/** How long to wait: seconds, text such as `'24h'`, or one of the two options. */
export type WaitTimeout = Duration | { timeoutSeconds?: Duration; deadlineEpochMS?: number };

const DEFAULT_TIMEOUT_SECONDS = 60;
const TIMEOUT_RULES = { timeoutSeconds: ['a duration', () => true], deadlineEpochMS: is.atLeast(0) } as const;

/** The time at which a wait gives up. */
export function deadlineOf({ runtime: { clock } }: Site, call: string, timeout: WaitTimeout = {}): number {
  const options = typeof timeout === 'object' ? timeout : { timeoutSeconds: timeout };
  checkOptions(call, options, TIMEOUT_RULES);
  const { timeoutSeconds, deadlineEpochMS } = options;
  const inMs =
    deadlineEpochMS === undefined || timeoutSeconds !== undefined
      ? toMilliseconds(timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS, 1000, `The timeout of ${call}`)
      : toMilliseconds(deadlineEpochMS - clock.now(), 1, 'deadlineEpochMS');
  return Math.min(clock.now() + inMs, Math.ceil(deadlineEpochMS ?? Infinity));
}

/** In a workflow the wake time is stored, and the workflow may be unloaded until then. Elsewhere it is a plain timer. */
export function sleep(site: Site | undefined, duration: Duration, unitMs: number): Promise<void> {
  const ms = toMilliseconds(duration, unitMs, 'The length of a sleep');
  const execution = site && callingWorkflow(site);
  if (!execution) {
    const signal = site?.step?.timeoutSignal;
    return new Clock().pause(ms, signal).then(() => signal?.throwIfAborted());
  }
  return execution.perform('wait', 'DBOS.sleep', async (operation) => {
    // The clock counts whole milliseconds, so one more keeps the sleep from ending early.
    await operation.wait(undefined, execution.runtime.clock.now() + ms + Math.sign(ms));
    operation.record(NOTHING);
  });
}

/** The time in milliseconds since 1970. A workflow gets the same one on replay. */
export function now(site: Site | undefined): Promise<number> {
  return site ? recorded(site, 'DBOS.now', () => site.runtime.clock.now()) : Promise.resolve(Date.now());
}

/** A random UUID. A workflow gets the same one on replay. */
export function uuid(site: Site | undefined): Promise<string> {
  return site ? recorded<string>(site, 'DBOS.randomUUID', () => randomUUID()) : Promise.resolve(randomUUID());
}
