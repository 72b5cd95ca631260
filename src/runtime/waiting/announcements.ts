import type { RuntimeCore } from '../core';
import type { EndedRow } from '../store/lifecycle';
import { Subject } from './subjects';

/** Anything further off than this is found by the dispatcher's regular poll in time. */
export const POLL_HORIZON_MS = 1500;

/** Tells waiters that a workflow has ended, and its queue that a slot is free. */
export function announceEnd(
  { bus, queues }: RuntimeCore,
  ended: Omit<EndedRow, 'owned'> & { owned?: boolean },
  refillsHere = false,
): void {
  if (ended.owned) bus.publish(Subject.owners);
  if (ended.watched) {
    bus.publish(Subject.done(ended.id));
    bus.publish(Subject.signals);
  }
  if (ended.queue === null || !queues.limitsConcurrency(ended.queue)) return;
  const slot = Subject.queue(ended.queue, ended.partition_key);
  if (refillsHere) bus.emit(slot);
  else bus.publish(slot);
}

/** Tells dispatchers that there is work to claim. */
export function announceWork({ bus }: RuntimeCore, where: { queue?: string | null; partition_key?: string }): void {
  bus.publish(where.queue ? Subject.queue(where.queue, where.partition_key) : Subject.due);
}

/** Tells dispatchers of a delay or deadline that ends in `inMs`, if their next poll would be too late for it. */
export function announceIfSoon({ bus }: RuntimeCore, inMs: number): void {
  if (inMs < POLL_HORIZON_MS) bus.publish(Subject.timers);
}
