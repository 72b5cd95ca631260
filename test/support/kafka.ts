import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Admin, Kafka, Message, Producer } from 'kafkajs';
import { Connection } from '../../src/kafka/client/connection';
import { createLogger } from '../../src/telemetry/logger';
import { afterFile } from './cleanup';
import { projectRoot } from './paths';
import { until } from './until';

/** A broker that the tests started, and may break. */
export interface OwnBroker {
  start(): Promise<void>;
  stop(signal?: NodeJS.Signals): Promise<void>;
  restart(signal?: NodeJS.Signals): Promise<void>;
}

const scripts = join(projectRoot, 'scripts', 'kafka');
const { givenBrokers, obtainBroker } = createRequire(__filename)(join(scripts, 'broker.js'));

/** Whether the broker is one that KAFKA_BROKERS names. Tests must not stop that. */
export const isGivenBroker = givenBrokers() !== undefined;

/** A name that no other test, and no earlier run on the same broker, has used. */
export const uniqueName = (prefix: string) => `${prefix}-${randomBytes(5).toString('hex')}`;

/** A real broker with a client for the test's own use. It is there from `beforeAll` on. */
export class TestKafka {
  brokers!: string[];
  broker!: OwnBroker;
  client!: Kafka;
  admin!: Admin;
  private producer!: Producer;
  private connection?: Connection;

  async open(): Promise<void> {
    const broker = await obtainBroker();
    afterFile(() => (this.connection?.sever(), broker.close()));
    [this.broker, this.brokers] = [broker, broker.brokers];
    await this.reconnect();
  }

  /** Replaces the client, as is needed after a restart of the broker. */
  async reconnect(): Promise<void> {
    this.connection?.sever();
    this.connection = new Connection({ brokers: this.brokers, retry: { retries: 20 } }, createLogger('silent'));
    this.client = this.connection.kafka;
    this.admin = this.client.admin();
    this.producer = this.client.producer({ allowAutoTopicCreation: false });
    await Promise.all([this.admin.connect(), this.producer.connect()]);
  }

  /** Creates a topic, and gives its name once each partition has a leader. */
  async createTopic({ topic = uniqueName('topic'), partitions = 1, config = {} } = {}): Promise<string> {
    const configEntries = Object.entries<string>(config).map(([name, value]) => ({ name, value }));
    const topics = [{ topic, numPartitions: partitions, configEntries }];
    await until(() => this.admin.createTopics({ topics, waitForLeaders: false }), 'the name to be free');
    await until(() => this.admin.fetchTopicOffsets(topic).catch(() => false), 'leaders');
    return topic;
  }

  async deleteTopic(topic: string): Promise<void> {
    await this.admin.deleteTopics({ topics: [topic] });
    await until(async () => !(await this.admin.listTopics()).includes(topic), 'the topic to go');
    // kafkajs goes on asking for every topic that it has used.
    await this.reconnect();
  }

  /** Sends messages, of which a string is the value. Without a partition they go to the first. */
  async send(topic: string, messages: (string | Message)[]): Promise<void> {
    const whole = messages.map((message) => ({
      partition: 0,
      ...(typeof message === 'string' ? { value: message } : message),
    }));
    await this.producer.send({ topic, messages: whole });
  }

  /** The sum of a group's committed offsets in a topic. */
  async committed(groupId: string, topic: string): Promise<number> {
    // A broker that has just started is still loading its groups.
    const read = () =>
      this.admin.fetchOffsets({ groupId }).catch((error) => (error.retriable ? undefined : Promise.reject(error)));
    const { partitions = [] } = (await until(read, 'the offsets')).find((entry) => entry.topic === topic) ?? {};
    return partitions.reduce((sum, { offset }) => sum + Math.max(0, Number(offset)), 0);
  }

  /** The IDs of a group's members; none while it rebalances. */
  async members(groupId: string): Promise<string[]> {
    const [group] = (await this.admin.describeGroups([groupId])).groups;
    return group.state === 'Stable' ? group.members.map((member) => member.memberId) : [];
  }
}

/**
 * Declares tests that need a broker: the one in KAFKA_BROKERS, or else a new one. If there is none to be had, it says so
 * and skips them, except under CI, where that is a failure.
 */
export function describeWithKafka(title: string, declare: (kafka: TestKafka) => void): void {
  const obstacle = isGivenBroker ? undefined : findObstacle();
  if (obstacle) {
    const message = `The Kafka tests cannot run. ${obstacle} Or set KAFKA_BROKERS.`;
    if (process.env.CI) throw new Error(message);
    process.stderr.write(`${message}\n`);
  }
  (obstacle ? describe.skip : describe)(title, () => {
    const kafka = new TestKafka();
    beforeAll(() => kafka.open());
    declare(kafka);
  });
}

/** In a process of its own, because Jest must know at once which tests to skip. */
function findObstacle(): string | undefined {
  const install = 'require(process.argv[1]).installKafka().catch((error) => console.log(error.message))';
  const { stdout } = spawnSync(process.execPath, ['-e', install, join(scripts, 'jars.js')], {
    encoding: 'utf8',
    env: process.env,
  });
  return stdout.trim() || undefined;
}
