import type { Order } from '../load/orders';
import { tally, type Violations } from '../rig/command';
import type { Books } from './books';

/** The part of the offered orders that must finish before the faults end. */
const LEAST_SHARE = 1 / 3;

/** The bank worked while it was under faults, and did each kind of order. Counts what it did. */
export function checkWork(
  books: Books,
  orders: Order[],
  load: { rate: number; from: number; to: number },
  violations: Violations,
) {
  const finished = new Map(orders.map(({ kind }): [string, number] => [kind, 0]));
  let underFaults = 0;
  for (const { kind, payment } of orders) {
    const finishedAt =
      kind === 'wire'
        ? books.entries.get(payment.reference)?.[1]?.postedAt
        : books.workflows.get(payment.reference)?.completedAt;
    if (!finishedAt) continue;
    tally(finished, kind);
    if (finishedAt <= load.to) underFaults++;
  }
  const least = Math.ceil(((load.rate * (load.to - load.from)) / 1000) * LEAST_SHARE);
  const check = 'a minimum of work is done';
  if (underFaults < least) violations.add(check, `${underFaults} orders finished under faults, not ${least}`);
  for (const [kind, count] of finished) if (count === 0) violations.add(check, `no ${kind} finished`);
  return { finished, underFaults, least };
}
