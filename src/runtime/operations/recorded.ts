import type { Encoded } from '../codec/codec';
import type { Operation } from '../execution/operation';
import { callingWorkflow, type Site } from '../scope';
import type { Condition } from '../waiting/waiters';

/**
 * Does something with the engine's own data. A workflow records the result, so that replay gets the same one.
 * `action` gets the operation, if there is one. A crash before the record repeats it.
 */
export function recorded<T>(site: Site, name: string, action: (operation?: Operation) => T | Promise<T>): Promise<T> {
  const execution = callingWorkflow(site);
  if (!execution) return Promise.resolve(action());
  const { codec } = site.runtime;
  return execution.perform('effect', name, async (operation) => {
    let encoded: Encoded;
    try {
      encoded = await codec.encodeResult(await action(operation), true);
    } catch (error) {
      encoded = await codec.encodeFailure(error);
    }
    operation.record(encoded);
  });
}

/** What a wait that timed out gives. */
export const NULL: Encoded = { failed: false, result: 'null' };

/** A wait for a stored result. */
export interface RecordedWait {
  name: string;
  /** Asked for only if there is something to wait for, which on replay there is not. */
  condition(): Condition<Encoded>;
  deadline?: number;
  /** The workflow whose result is awaited. */
  childID?: string;
  /** A position that was taken beforehand. */
  position?: number;
}

/** Waits for a stored result and decodes it; null at the deadline. A workflow records it, and may be unloaded meanwhile. */
export function recordedWait<T>(
  site: Site,
  { name, condition, deadline, childID, position }: RecordedWait,
): Promise<T> {
  const { waiters, codec } = site.runtime;
  const execution = callingWorkflow(site);
  if (!execution) {
    const wait = waiters.until(condition(), deadline);
    site.onWait?.(wait);
    return wait.then((found) => codec.unwrap(found ?? NULL) as T);
  }
  const run = async (operation: Operation): Promise<void> => {
    operation.childID = childID;
    operation.record((await operation.wait(condition(), deadline)) ?? NULL);
  };
  return execution.perform('wait', name, run, position);
}
