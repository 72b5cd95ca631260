import { isDeepStrictEqual } from 'node:util';
import { CLOSED_ACCOUNT, PAYROLL_SIZE, type Posting, SHARES, STANDING_PAYMENTS, TREASURY } from '../bank/terms';
import type { Order } from '../load/orders';
import type { Violations } from '../rig/command';
import type { Books, Entry } from './books';
import { isInterest } from './interest';

/** Each order that was acknowledged or begun has finished, and the ledger has its postings and no others. */
export function checkOrders({ entries, workflows }: Books, orders: Order[], violations: Violations): void {
  for (const { id, status, error } of workflows.values()) {
    // The latest scheduled runs may be under way.
    if (status === 'CANCELLED' && id.startsWith('standing-')) continue;
    if (status === 'SUCCESS' || (id.startsWith('sched-') && ['ENQUEUED', 'PENDING'].includes(status))) continue;
    violations.add('each start finishes', `${id} is ${status} ${error ?? ''}`);
  }

  const unexplained = new Set([...entries.keys()].filter((reference) => !isInterest(reference)));
  for (const order of orders) {
    const { reference } = order.payment;
    const references = referencesOf(order);
    const workflow = workflows.get(reference);
    // The engine chooses the ID of a consumer's workflow, so a wire is judged by the ledger alone.
    if (!workflow && order.kind !== 'wire') {
      if (order.acknowledged) violations.add('each start finishes', `${reference} was acknowledged, and is gone`);
      continue;
    }
    for (const each of references) unexplained.delete(each);
    const posted = references.flatMap((each) => entries.get(each) ?? []);
    if (order.kind === 'standing') checkStopped(posted, violations);
    if (workflow && !['SUCCESS', 'CANCELLED'].includes(workflow.status)) continue;

    const output = workflow?.output;
    if (order.answer !== undefined && !isDeepStrictEqual(order.answer, output)) {
      const [told, stored] = [order.answer, output].map((value) => JSON.stringify(value));
      violations.add('an answer is the stored result', `${reference} answered ${told}, and stored ${stored}`);
    }
    const found = describe(posted);
    const payments = workflow?.status === 'CANCELLED' ? posted.length >> 1 : STANDING_PAYMENTS;
    const wanted = describe(order.kind === 'standing' ? standingPostings(order, payments) : postingsOf(order, output));
    if (found !== wanted) {
      violations.add('the ledger matches each order and its result', `${reference} has [${found}], not [${wanted}]`);
    }
  }
  for (const reference of unexplained) violations.add('nothing is written without a workflow', reference);
}

/** Each acknowledged order is in the ledger. This needs no workflow, so it holds after retention too. */
export function checkAllPosted({ entries }: Books, orders: Order[], violations: Violations): void {
  for (const reference of orders.filter((order) => order.acknowledged).flatMap(referencesOf)) {
    if (!entries.has(reference)) violations.add('each start finishes', `${reference} is not in the ledger`);
  }
}

/** The references under which an order writes to the ledger. */
function referencesOf({ kind, payment: { reference } }: Order): string[] {
  if (kind !== 'payroll') return [reference];
  return Array.from({ length: PAYROLL_SIZE }, (_, number) => `${reference}/${number}`);
}

type Leg = Omit<Posting, 'reference'>;

/** What an order must have written, given the choices that its workflow says it made. */
function postingsOf(order: Order, output: unknown): Leg[] {
  const { from, to, amount } = order.payment;
  const leg = (name: string, account: number, change: number): Leg => ({ leg: name, account, amount: change });
  const debit = leg('debit', from, -amount);
  switch (order.kind) {
    case 'transfer': {
      const { fee } = output as { fee: number };
      if (to === CLOSED_ACCOUNT) return [debit, leg('refund', from, amount)];
      return [debit, leg('credit', to, amount - fee), leg('fee', TREASURY, fee)];
    }
    case 'split': {
      const { arrivals, fastest } = output as { arrivals: number[]; fastest: number };
      const shares = arrivals.map((branch, place) => leg(`share ${branch}`, to - branch, amount * SHARES[place]));
      const total = SHARES.reduce((sum, share) => sum + share * amount, 0);
      return [leg('debit', from, -total), ...shares, leg('mention', to - fastest, 0)];
    }
    case 'escrow':
      return [debit, leg('first is instalment 1', to, 1), leg('second is instalment 2', to, amount - 1)];
    default:
      return referencesOf(order).flatMap(() => [debit, leg('credit', to, amount)]);
  }
}

function standingPostings({ payment: { from, to, amount } }: Order, payments: number): Leg[] {
  const paid = Array.from({ length: payments }, (_, number): Leg[] => [
    { leg: `debit ${number}`, account: from, amount: -amount },
    { leg: `credit ${number}`, account: to, amount },
  ]);
  return [...paid.flat(), { leg: 'stopped', account: from, amount: 0 }];
}

function checkStopped(posted: Entry[], violations: Violations): void {
  const stop = posted.findIndex(({ leg }) => leg === 'stopped');
  const late = stop < 0 ? undefined : posted[stop + 1];
  if (late)
    violations.add(
      'a former owner writes nothing',
      `${late.process} posted ${late.leg} of ${late.reference} after its cancel`,
    );
}

function describe(legs: Leg[]): string {
  return legs
    .map(({ leg, account, amount }) => `${leg}: ${amount} on ${account}`)
    .sort()
    .join('; ');
}
