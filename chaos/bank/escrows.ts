import { DBOS, PostApi } from 'holdfast';
import { post } from './ledger';
import type { Payment } from './terms';

interface Instalment {
  number: number;
  amount: number;
}

/** Payments that wait for messages. */
export class Escrows {
  /** A message that is lost leaves it waiting; one that is repeated or overtaken shows in the ledger. */
  @PostApi('/escrow')
  @DBOS.workflow()
  static async hold(payment: Payment): Promise<void> {
    const { reference, from, to, amount } = payment;
    await post(reference, 'debit', from, -amount);
    await DBOS.setEvent('held', amount);
    for (const leg of ['first', 'second']) {
      const instalment = await DBOS.recv<Instalment>('instalments', '24h');
      if (!instalment) throw new Error('No instalment came.');
      await post(reference, `${leg} is instalment ${instalment.number}`, to, instalment.amount);
    }
  }

  /** The longer pauses let both workflows leave memory. */
  @PostApi('/release')
  @DBOS.workflow()
  static async release(escrow: string, pauseMs: number): Promise<void> {
    const held = await DBOS.getEvent<number>(escrow, 'held', '24h');
    if (held === null) throw new Error('Nothing is held.');
    await DBOS.send<Instalment>(escrow, { number: 1, amount: 1 }, 'instalments');
    await DBOS.sleepms(pauseMs);
    await DBOS.send<Instalment>(escrow, { number: 2, amount: held - 1 }, 'instalments');
  }
}
