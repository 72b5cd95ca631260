import type { KafkaMessage } from 'kafkajs';
import { DBOS, type DBOSConfig, Kafka, KafkaConsume, type KafkaConsumerConfig } from 'holdfast';
import { Application } from '../../src/app/application';
import { loadSettings } from '../../src/app/config';
import { createDatabase, type TestDatabase, until } from '../support';
import { type TestKafka, uniqueName } from '../support/kafka';

/** Settings that make a consumer notice changes soon. */
export const BRISK = { metadataMaxAge: 200, maxWaitTimeInMs: 50, heartbeatInterval: 100 };

const running: Application[] = [];

/** Stops what `launch` has started. */
export const stopApps = () => Promise.all(running.splice(0).map((app) => app.stop()));

/** Launches classes on a database of their own, as `DBOS.launch` does, and keeps their logs and health in reach. */
export async function launch(classes: (new () => unknown)[], config: DBOSConfig = {}, database?: TestDatabase) {
  const db = database ?? (await createDatabase());
  const logs: string[] = [];
  const keep = (message: unknown) => void logs.push(String(message));
  const logger = { debug() {}, info() {}, warn: keep, error: keep };
  const app = await Application.launch(loadSettings({ databaseUrl: db.url, logger, ...config }), { classes });
  running.push(app);
  const health = () => app.consumers.health()[0];
  const untilState = (state: string) => until(() => health().state === state, `the consumer to be ${state}`);
  return { app, db, logs, health, untilState };
}

interface ConsumerOptions extends KafkaConsumerConfig {
  queueName?: string;
  /** Runs as the workflow, after the message has been noted. */
  handle?(value: string, partition: number): unknown;
}

/** A class with one consuming workflow, and the messages that it has been given. */
export function declareConsumer(
  { brokers }: Pick<TestKafka, 'brokers'>,
  topics: Parameters<typeof KafkaConsume>[0],
  { queueName, handle, groupId = uniqueName('group'), ...config }: ConsumerOptions = {},
) {
  const messages: KafkaMessage[] = [];
  const values: string[] = [];

  @Kafka({ brokers })
  class Inbox {
    @KafkaConsume(topics, { ...BRISK, ...config, groupId }, queueName)
    @DBOS.workflow()
    static async receive(_topic: string, partition: number, message: KafkaMessage) {
      messages.push(message);
      values.push(String(message.value));
      await handle?.(String(message.value), partition);
    }
  }
  const untilCount = (count: number) => until(() => values.length >= count, `${count} messages`);
  return { Inbox, groupId, messages, values, untilCount };
}

/** The texts `prefix0`, `prefix1` and so on. */
export const numbered = (count: number, prefix = '') => Array.from({ length: count }, (_, n) => `${prefix}${n}`);

/** A promise that the test resolves. */
export function gate() {
  let open!: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}

/** The workflows with a status, once there are `count` of them. */
export function untilWorkflows(status: 'SUCCESS' | 'ERROR' | 'ENQUEUED', count: number) {
  return until(async () => {
    const workflows = await DBOS.listWorkflows({ status });
    return workflows.length >= count && workflows;
  }, `${count} workflows in ${status}`);
}
