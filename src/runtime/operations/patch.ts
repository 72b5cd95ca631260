import { checkName } from '../arguments';
import type { Execution } from '../execution/execution';
import { callingWorkflow, misplaced, type Site } from '../scope';

const TRUE = { failed: false, result: 'true' };

/** True for a run that comes to this point for the first time; false for one that passed it before the patch was there. */
export function patch(site: Site, name: string): Promise<boolean> {
  const [execution, marker] = locate(site, 'DBOS.patch', name);
  const recordedHere = execution.history.peek(execution.position);
  // With concurrent operations, the one at this position may be missing while later ones are recorded.
  const passedBefore = recordedHere
    ? recordedHere.name !== marker
    : execution.history.lastPosition > execution.position;
  return passedBefore ? Promise.resolve(false) : mark(execution, marker);
}

/** Always true. It steps over the marker in the histories that have one, and leaves none in new ones. */
export function deprecatePatch(site: Site, name: string): Promise<boolean> {
  const [execution, marker] = locate(site, 'DBOS.deprecatePatch', name);
  return execution.history.peek(execution.position)?.name === marker ? mark(execution, marker) : Promise.resolve(true);
}

function locate(site: Site, call: string, name: string): [Execution, string] {
  const execution = callingWorkflow(site);
  if (!execution) throw misplaced(call, site);
  return [execution, `DBOS.patch-${checkName('The name of a patch', name)}`];
}

function mark(execution: Execution, marker: string): Promise<boolean> {
  let lift: (() => void) | undefined;
  const marked = execution.perform<boolean>('effect', marker, async (operation) => {
    await operation.save(TRUE);
    if (execution.barrier === barrier) execution.barrier = undefined;
    lift?.();
    await operation.deliver(TRUE);
  });
  // No later operation may be recorded without the marker, or replay would take it for one from before the patch.
  const isNew = execution.history.lastPosition < execution.position - 1;
  const barrier = isNew ? (execution.barrier = new Promise<void>((resolve) => (lift = resolve))) : undefined;
  return marked;
}
