import { OPENING_BALANCE } from '../bank/terms';
import type { Violations } from '../rig/command';
import type { Books } from './books';
import { isInterest } from './interest';

/** The accounts add up to what they began with, and each agrees with the ledger. */
export function checkMoney({ balances, entries }: Books, violations: Violations): void {
  const expected = balances.map(() => OPENING_BALANCE);
  let inTransit = 0;
  for (const [reference, postings] of entries) {
    for (const { account, amount } of postings) expected[account] += amount;
    // The schedule never rests, so its latest runs may be half done. `checkInterest` refuses that of older ones.
    if (isInterest(reference) && postings.length === 1) inTransit -= postings[0].amount;
  }
  const surplus = balances.reduce((sum, balance) => sum + balance - OPENING_BALANCE, inTransit);
  if (surplus !== 0) violations.add('money is conserved', `the accounts are off by ${surplus}`);
  balances.forEach((balance, account) => {
    if (balance === expected[account]) return;
    violations.add('money is conserved', `account ${account} holds ${balance}, by the ledger ${expected[account]}`);
  });
}

/** No leg of any order is in the ledger twice. */
export function checkNoRepeats({ entries }: Books, violations: Violations): void {
  for (const [reference, postings] of entries) {
    if (new Set(postings.map(({ leg }) => leg)).size === postings.length) continue;
    const legs = postings.map(({ leg, process }) => `${leg} by ${process}`);
    violations.add('each transaction happens once', `${reference}: ${legs.join(', ')}`);
  }
}
