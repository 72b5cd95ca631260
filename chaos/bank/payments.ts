import { DBOS, PostApi } from 'holdfast';
import { askOutside, creditLessFee, post, writePayment } from './ledger';
import { type Payment, SHARES } from './terms';

/** Payments that need no other workflow. */
export class Payments {
  @PostApi('/deposit')
  @DBOS.transaction()
  static async deposit(payment: Payment): Promise<void> {
    await writePayment(payment);
  }

  /** A saga. An owner that has been replaced sees its credit fail, and only the fence stops its refund. */
  @PostApi('/transfer')
  @DBOS.workflow()
  static async transfer(payment: Payment): Promise<{ fee: number }> {
    const { reference, from, amount } = payment;
    await post(reference, 'debit', from, -amount);
    const fee = await askOutside('assessFee', 2000);
    try {
      await creditLessFee(payment, fee);
    } catch {
      await post(reference, 'refund', from, amount);
    }
    return { fee };
  }

  /** Branches compete for shares, so the order in which their steps finish decides what is written. */
  @PostApi('/split')
  @DBOS.workflow()
  static async split(payment: Payment): Promise<{ arrivals: number[]; fastest: number }> {
    const { reference, from, to, amount } = payment;
    await post(reference, 'debit', from, -amount * SHARES.reduce((sum, share) => sum + share));
    const arrivals: number[] = [];
    const branches = SHARES.map(async (_, branch) => {
      await askOutside('bid', 600);
      const place = arrivals.push(branch) - 1;
      await post(reference, `share ${branch}`, to - branch, amount * SHARES[place]);
      await askOutside('confirm', 400);
      return branch;
    });
    const fastest = await Promise.race(branches);
    await post(reference, 'mention', to - fastest, 0);
    await Promise.all(branches);
    return { arrivals, fastest };
  }
}
