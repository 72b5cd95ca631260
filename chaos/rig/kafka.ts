import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { afterFile } from '../../test/support/cleanup';
import type { Payment } from '../bank/terms';
import { ROOT } from './command';

/** A topic for payments. */
export interface WireTopic {
  brokers: string[];
  topic: string;
  /** Resolves when the broker has the message. */
  send(payment: Payment): Promise<unknown>;
}

interface BrokerScript {
  obtainBroker(): Promise<{ brokers: string[]; close(): Promise<void> }>;
}

/** Creates a topic for this run alone, on the brokers in KAFKA_BROKERS or else on a new one. */
export async function openWireTopic(): Promise<WireTopic> {
  const { obtainBroker } = createRequire(__filename)(`${ROOT}/scripts/kafka/broker`) as BrokerScript;
  const broker = await obtainBroker();
  afterFile(() => broker.close());
  const { brokers } = broker;
  const topic = `holdfast-chaos-${randomUUID()}`;
  const kafka = new Kafka({ brokers, logLevel: logLevel.NOTHING, connectionTimeout: 10_000 });

  const admin = kafka.admin();
  await admin.connect();
  await admin.createTopics({ topics: [{ topic, numPartitions: 6 }] });
  afterFile(() => admin.deleteTopics({ topics: [topic] }).finally(() => admin.disconnect()));

  // A send that is repeated would be a second payment, so they go one at a time with sequence numbers.
  const producer = kafka.producer({ idempotent: true, createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  afterFile(() => producer.disconnect());
  let latest: Promise<unknown> = Promise.resolve();
  const send = (payment: Payment) =>
    (latest = latest.then(() =>
      producer.send({ topic, messages: [{ key: payment.reference, value: JSON.stringify(payment) }] }),
    ));
  return { brokers, topic, send };
}
