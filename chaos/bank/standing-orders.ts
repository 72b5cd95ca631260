import { DBOS, PostApi } from 'holdfast';
import { askOutside, post, write } from './ledger';
import { type Payment, STANDING_PAYMENTS } from './terms';

/** Payments that are cancelled half-way. Their owner may not hear of it, and then only the fence stops it. */
export class StandingOrders {
  @PostApi('/standing')
  @DBOS.workflow()
  static async run(payment: Payment): Promise<void> {
    for (let number = 0; number < STANDING_PAYMENTS; number++) {
      await StandingOrders.pay(payment, number);
      await askOutside('remind', 1500);
    }
  }

  @DBOS.transaction()
  static async pay({ reference, from, to, amount }: Payment, number: number): Promise<void> {
    await write({ reference, leg: `debit ${number}`, account: from, amount: -amount });
    await write({ reference, leg: `credit ${number}`, account: to, amount });
  }

  /** Its posting comes after the cancel has committed, so it must be the last of the order. */
  @PostApi('/stop')
  @DBOS.workflow()
  static async stop(payment: Payment): Promise<void> {
    await DBOS.cancelWorkflow(payment.reference);
    await post(payment.reference, 'stopped', payment.from, 0);
  }
}
