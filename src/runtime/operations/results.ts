import {
  DBOSAwaitedWorkflowCancelledError,
  DBOSAwaitedWorkflowExceededMaxRecoveryAttempts,
  DBOSInvalidArgumentError,
  DBOSNonExistentWorkflowError,
} from '../../errors';
import type { Encoded } from '../codec/codec';
import type { Eventually } from '../../support/eventually';
import type { RuntimeCore } from '../core';
import { AWAIT_RESULT } from '../execution/execution';
import { NOTHING } from '../execution/operation';
import { callingWorkflow, type Site } from '../scope';
import type { Outcome } from '../store/readers';
import { Subject } from '../waiting/subjects';
import { recordedWait } from './recorded';

/** A workflow's outcome; `'unknown'` if it does not exist; or undefined, and then its end is certain to be signalled. */
export async function observe(site: Site, id: string): Promise<Outcome | 'unknown' | undefined> {
  const { runtime } = site;
  for (let attempt = 0; ; attempt++) {
    const [seen] = await runtime.readers.observation.read({ id });
    if (!seen) return 'unknown';
    if (seen.status !== null) return isEndFor(site, seen) ? seen : undefined;
    if (seen.watched) return undefined;
    // Its row was locked, most likely by its own finish.
    if (attempt > 0) await runtime.database.pauseBeforeRetry(attempt - 1);
  }
}

/** A workflow would record a halt for good, and run its compensation, although a resume may yet bring the real result. */
function isEndFor(site: Site, outcome: Outcome): boolean {
  return !outcome.halted || !callingWorkflow(site);
}

/** Waits for a workflow's end, and returns its result or throws its error. Gives null at the deadline. */
export function awaitResult<T>(site: Site, id: string, deadline?: number, position?: number): Promise<T> {
  const { runtime } = site;
  const wait = (): Promise<T> =>
    recordedWait(site, {
      name: AWAIT_RESULT,
      childID: id,
      deadline,
      position,
      condition: () => ({
        subjects: [Subject.done(id)],
        shortcut: runtime
          .localOutcome(id)
          ?.then((outcome) => (outcome && isEndFor(site, outcome) ? asResult(runtime, id, outcome) : undefined)),
        probe: () => observe(site, id).then((outcome) => outcome && asResult(runtime, id, outcome)),
      }),
    });
  // The common case needs no waiter at all.
  const local = deadline === undefined && !callingWorkflow(site) ? runtime.localOutcome(id) : undefined;
  if (!local) return wait();
  site.onWait?.(local);
  return local.then((outcome) =>
    outcome?.status === 'SUCCESS' ? (runtime.codec.decode(outcome.result) as T) : outcome ? unwrap(outcome) : wait(),
  );

  async function unwrap(outcome: Outcome): Promise<T> {
    return (await runtime.codec.unwrap(await asResult(runtime, id, outcome))) as T;
  }
}

/** Waits until one of the workflows has ended, and gives its ID. */
export function waitFirst(site: Site, ids: readonly string[]): Promise<string> {
  if (ids.length === 0) throw new DBOSInvalidArgumentError('waitFirst needs at least one handle.');
  const { runtime } = site;
  const probe = async (): Promise<Encoded | undefined> => {
    const outcomes = await Promise.all(ids.map((id) => observe(site, id)));
    const id = ids[outcomes.findIndex((outcome) => outcome !== undefined)];
    if (id === undefined) return undefined;
    return outcomes[ids.indexOf(id)] === 'unknown'
      ? asResult(runtime, id, 'unknown')
      : runtime.codec.encodeResult(id, true);
  };
  return recordedWait(site, { name: 'DBOS.waitFirst', condition: () => ({ subjects: ids.map(Subject.done), probe }) });
}

/** Waits until all of the workflows have ended, in whatever state. */
export function waitAll(site: Site, ids: readonly string[]): Promise<void> {
  const { runtime } = site;
  const pending = new Set(ids);
  const probe = async (): Promise<Encoded | undefined> => {
    const asked = [...pending];
    const outcomes = await Promise.all(asked.map((id) => observe(site, id)));
    const unknown = asked[outcomes.indexOf('unknown')];
    if (unknown !== undefined) return asResult(runtime, unknown, 'unknown');
    asked.forEach((id, index) => outcomes[index] && pending.delete(id));
    return pending.size === 0 ? NOTHING : undefined;
  };
  return recordedWait(site, { name: 'DBOS.waitAll', condition: () => ({ subjects: ids.map(Subject.done), probe }) });
}

function asResult({ codec }: RuntimeCore, id: string, outcome: Outcome | 'unknown'): Eventually<Encoded> {
  if (outcome === 'unknown') return codec.encodeFailure(new DBOSNonExistentWorkflowError(id));
  switch (outcome.status) {
    case 'CANCELLED':
      return codec.encodeFailure(new DBOSAwaitedWorkflowCancelledError(id));
    case 'MAX_RECOVERY_ATTEMPTS_EXCEEDED':
      return codec.encodeFailure(new DBOSAwaitedWorkflowExceededMaxRecoveryAttempts(id));
    default:
      return { failed: outcome.status === 'ERROR', result: outcome.result };
  }
}
