import { OPENING_BALANCE } from '../../chaos/bank/terms';
import { type Books, type Entry, groupBy, type Workflow } from '../../chaos/checker/books';
import { checkFlat, things } from '../../chaos/checker/flatness';
import { checkInterest } from '../../chaos/checker/interest';
import { checkMoney, checkNoRepeats } from '../../chaos/checker/money';
import { checkOrders } from '../../chaos/checker/orders';
import { checkQueues } from '../../chaos/checker/queues';
import { checkWork } from '../../chaos/checker/work';
import type { Order } from '../../chaos/load/orders';
import { Violations } from '../../chaos/rig/command';

function payment(reference: string, from = 0, to = 100, process = reference): Entry[] {
  return [
    { reference, leg: 'debit', account: 1, amount: -5, process, postedAt: from },
    { reference, leg: 'credit', account: 2, amount: 5, process, postedAt: to },
  ];
}

function books(entries: Entry[], ...workflows: Partial<Workflow>[]): Books {
  const balances = [0, 1, 2].map((account) =>
    entries.reduce((sum, entry) => sum + (entry.account === account ? entry.amount : 0), OPENING_BALANCE),
  );
  const finished = { status: 'SUCCESS', output: null, stayedPut: true, dequeuedAt: 0, completedAt: 100 };
  return {
    balances,
    entries: groupBy(entries, (entry) => entry.reference),
    workflows: new Map(workflows.map((workflow) => [workflow.id!, { ...finished, ...workflow } as Workflow])),
  };
}

function broken(check: (violations: Violations) => unknown) {
  const violations = new Violations();
  check(violations);
  return violations.describe(0).map((line) => line.replace(/^VIOLATED: | \(\d+\)$/g, ''));
}

const order = { kind: 'deposit', payment: { reference: 'a', from: 1, to: 2, amount: 5 }, acknowledged: true } as Order;
const [debit, credit] = payment('a');
const MISMATCH = 'the ledger matches each order and its result';

test.each([
  ['a whole payment', books([debit, credit], { id: 'a' }), []],
  ['half a payment', books([debit], { id: 'a' }), ['money is conserved', MISMATCH]],
  [
    'a payment made twice',
    books([debit, credit, debit, credit], { id: 'a' }),
    ['each transaction happens once', MISMATCH],
  ],
  ['a lost start', books([]), ['each start finishes']],
  ['a stuck workflow', books([], { id: 'a', status: 'PENDING' }), ['each start finishes']],
  [
    'a payment that nobody ordered',
    books([debit, credit, ...payment('b')], { id: 'a' }),
    ['nothing is written without a workflow'],
  ],
])('the audit of %s', (_, state, expected) => {
  const audit = (violations: Violations) => {
    checkMoney(state, violations);
    checkNoRepeats(state, violations);
    checkOrders(state, [order], violations);
  };
  expect(broken(audit)).toEqual(expected);
});

test('a posting after a cancel is a violation', () => {
  const standing = { ...order, kind: 'standing', payment: { ...order.payment, reference: 'standing-1' } } as Order;
  const paid = payment('standing-1').map((entry) => ({ ...entry, leg: `${entry.leg} 0` }));
  const stopped = { ...paid[0], leg: 'stopped', amount: 0 };
  const judge = (entries: Entry[]) =>
    broken((found) => checkOrders(books(entries, { id: 'standing-1', status: 'CANCELLED' }), [standing], found));
  expect(judge([...paid, stopped])).toEqual([]);
  expect(judge([stopped, ...paid])).toEqual(['a former owner writes nothing']);
  expect(judge([paid[0], stopped])).toEqual([MISMATCH]);
});

test('an answer that differs from the stored result is a violation', () => {
  const state = books([debit, credit], { id: 'a' });
  expect(broken((found) => checkOrders(state, [{ ...order, answer: 1 }], found))).toEqual([
    'an answer is the stored result',
  ]);
});

test.each([
  ['concurrency', 4, { queue: 'limited' }, undefined],
  ['workerConcurrency', 2, { queue: 'limited' }, 'one process'],
  ['a partition', 1, { queue: 'partitioned', partition: 'key' }, undefined],
  ['a rate limit', 8, { queue: 'metered' }, undefined],
])('one workflow more than %s allows is a violation', (_, limit, queued, process) => {
  const withRunning = (count: number) => {
    const ids = Array.from({ length: count }, (_, index) => `salary-${index}`);
    const state = books(
      ids.flatMap((id) => payment(id, 0, 100, process)),
      ...ids.map((id) => ({ id, ...queued })),
    );
    return broken((found) => checkQueues(state, 10, found));
  };
  expect(withRunning(limit)).toEqual([]);
  expect(withRunning(limit + 1)).toEqual(['no queue limit is passed']);
});

test('a slot that is skipped or early is a violation', () => {
  const withRuns = (seconds: number[], postedAt: number) => {
    const state = books(seconds.flatMap((second) => payment(`interest ${second}`, postedAt, postedAt)));
    return broken((found) => checkInterest(state, { from: 0, to: 3000 }, found));
  };
  expect(withRuns([1, 2, 3], 3000)).toEqual([]);
  expect(withRuns([1, 3], 3000)).toEqual(['each slot of the schedule runs once']);
  expect(withRuns([1, 2, 3], 0)).toEqual(['no slot runs early']);
});

test('work counts only if it finished under faults', () => {
  const finishedAt = (completedAt: number) =>
    broken((found) => checkWork(books([], { id: 'a', completedAt }), [order], { rate: 1, from: 0, to: 1000 }, found));
  expect(finishedAt(900)).toEqual([]);
  expect(finishedAt(1100)).toEqual(['a minimum of work is done']);
});

test('steady growth is a violation, and a sawtooth after warming up is not', () => {
  const judge = (readings: number[]) => broken((found) => checkFlat('rows', readings, things(0), found));
  expect(judge([1, 5, 9, 4, 10, 6, 10, 3, 9])).toEqual([]);
  expect(judge([1, 2, 3, 4, 5, 6, 7, 8, 9])).toEqual(['nothing keeps growing']);
});
