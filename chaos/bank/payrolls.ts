import { DBOS, PostApi } from 'holdfast';
import { askOutside, post } from './ledger';
import { type Payment, PAYROLL_SIZE, type QueueName } from './terms';

/** Payments that go through queues. */
export class Payrolls {
  @PostApi('/payroll')
  @DBOS.workflow()
  static async payroll(payment: Payment, queueName: QueueName): Promise<void> {
    const handles = [];
    for (let number = 0; number < PAYROLL_SIZE; number++) {
      const reference = `${payment.reference}/${number}`;
      const queuePartitionKey = queueName === 'partitioned' ? `${payment.reference}/${number % 2}` : undefined;
      const params = { workflowID: reference, queueName, enqueueOptions: { queuePartitionKey } };
      handles.push(await DBOS.startWorkflow(Payrolls, params).salary({ ...payment, reference }));
    }
    await Promise.all(handles.map((handle) => handle.getResult()));
  }

  /** It holds its place in the queue from before its debit until after its credit, which the ledger times. */
  @DBOS.workflow()
  static async salary({ reference, from, to, amount }: Payment): Promise<void> {
    await post(reference, 'debit', from, -amount);
    await askOutside('notify', 300);
    await post(reference, 'credit', to, amount);
  }
}
