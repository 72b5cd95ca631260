import { DBOS } from 'holdfast';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLOSED_ACCOUNT, type Payment, type Posting, TREASURY } from './terms';

/** Changes one account in the transaction that is running. */
export async function write(posting: Posting): Promise<void> {
  await DBOS.knexClient('accounts').where({ id: posting.account }).increment('balance', posting.amount);
  await DBOS.knexClient('ledger').insert({ ...posting, process: DBOS.executorID });
  if (posting.account === CLOSED_ACCOUNT) throw new Error('The account is closed.');
}

/** Writes both sides of a payment in the transaction that is running. */
export async function writePayment({ reference, from, to, amount }: Payment): Promise<void> {
  await write({ reference, leg: 'debit', account: from, amount: -amount });
  await write({ reference, leg: 'credit', account: to, amount });
}

/** Changes one account in a transaction of its own, so that only its workflow keeps the books balanced. */
export const post = DBOS.registerTransaction(
  (reference: string, leg: string, account: number, amount: number) => write({ reference, leg, account, amount }),
  { name: 'post' },
);

/** Pays the treasury its fee and the receiver the rest, in one transaction. */
export const creditLessFee = DBOS.registerTransaction(
  async ({ reference, to, amount }: Payment, fee: number) => {
    await write({ reference, leg: 'fee', account: TREASURY, amount: fee });
    await write({ reference, leg: 'credit', account: to, amount: amount - fee });
  },
  { name: 'creditLessFee' },
);

/** A step that stands for another service: each call takes another time and gives another number, from 1 to 9. */
export function askOutside(name: string, longestMs: number): Promise<number> {
  return DBOS.runStep(() => sleep(Math.random() * longestMs, 1 + Math.floor(Math.random() * 9)), { name });
}
