import { DBOS, Kafka, KafkaConsume } from 'holdfast';
import type { KafkaMessage } from 'kafkajs';
import { post } from './ledger';
import type { BankSetup, Payment } from './terms';

/** Declares the consumer of the payments that come through Kafka. */
export function declareWires({ brokers, topic }: NonNullable<BankSetup['kafka']>): object {
  @Kafka({ brokers })
  class Wires {
    @KafkaConsume(topic, { groupId: topic, sessionTimeout: 6000 })
    @DBOS.workflow()
    static async receive(_topic: string, _partition: number, message: KafkaMessage): Promise<void> {
      const { reference, from, to, amount } = JSON.parse(String(message.value)) as Payment;
      await post(reference, 'debit', from, -amount);
      await post(reference, 'credit', to, amount);
    }
  }
  return Wires;
}
