import { DBOS, Scheduled } from 'holdfast';
import { post } from './ledger';
import { TREASURY } from './terms';

/** A payment for every second, also for those in which no process could run. */
export class Interest {
  @Scheduled({ crontab: '* * * * * *' })
  @DBOS.workflow()
  static async accrue(slot: Date): Promise<void> {
    const reference = `interest ${slot.getTime() / 1000}`;
    await post(reference, 'debit', TREASURY, -1);
    await post(reference, 'credit', 1, 1);
  }
}
