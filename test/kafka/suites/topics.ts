import type { KafkaMessage } from 'kafkajs';
import { DBOS, Kafka, KafkaConsume, Workflow, type WorkflowContext } from 'holdfast';
import { until } from '../../support';
import { type TestKafka, uniqueName } from '../../support/kafka';
import { declareConsumer, launch, numbered, untilWorkflows } from '../app';

export function topicsSuite(kafka: TestKafka) {
  test('two methods on one topic each get every message, with default settings', async () => {
    const topic = await kafka.createTopic({ partitions: 2 });
    const timestamp = String(Date.now());
    await kafka.send(
      topic,
      [0, 1].map((partition) => ({ partition, value: `in ${partition}`, timestamp })),
    );

    @Kafka({ brokers: kafka.brokers })
    class Both {
      @KafkaConsume(topic)
      @Workflow()
      static async first(_ctx: WorkflowContext, from: string, partition: number, message: KafkaMessage) {
        return `first ${from} ${partition} ${message.value}`;
      }

      @DBOS.workflow()
      @KafkaConsume([topic])
      static async second(from: string, partition: number, message: KafkaMessage) {
        return `second ${from} ${partition} ${message.value}`;
      }
    }
    await launch([Both]);
    const outputs = (await untilWorkflows('SUCCESS', 4)).map((workflow) => workflow.output);
    expect(outputs.sort()).toEqual(
      ['first', 'second'].flatMap((name) => [0, 1].map((n) => `${name} ${topic} ${n} in ${n}`)),
    );
  });

  test('topics and partitions that are created later are picked up, by name and by pattern', async () => {
    const [named, prefix] = [uniqueName('named'), uniqueName('family')];
    const { Inbox, values, untilCount } = declareConsumer(kafka, [named, new RegExp(`^${prefix}`, 'g')]);
    const { health, logs, untilState } = await launch([Inbox]);
    await untilState('waiting');
    expect(health()).toMatchObject({ ready: true, problem: `Kafka has no topic ${named}.` });
    expect(logs).toEqual([expect.stringContaining(named)]);

    for (const [index, topic] of [`${prefix}.a`, `${prefix}.b`, named].entries()) {
      await kafka.send(await kafka.createTopic({ topic }), [topic]);
      await untilCount(index + 1);
    }
    await kafka.admin.createPartitions({ topicPartitions: [{ topic: named, count: 2 }] });
    await kafka.reconnect();
    await kafka.send(named, [{ partition: 1, value: 'new partition' }]);
    await untilCount(4);
    expect(values).toEqual([`${prefix}.a`, `${prefix}.b`, named, 'new partition']);
    expect(health()).toMatchObject({ state: 'running', problem: undefined });
  });

  test('a deleted and recreated topic loses no message', async () => {
    const topic = await kafka.createTopic();
    const { Inbox, values, untilCount } = declareConsumer(kafka, topic);
    await launch([Inbox]);
    await kafka.send(topic, numbered(3, 'old'));
    await untilCount(3);
    await kafka.deleteTopic(topic);
    await kafka.send(await kafka.createTopic({ topic }), numbered(5, 'new'));
    await untilCount(8);
    expect(values.sort()).toEqual([...numbered(5, 'new'), ...numbered(3, 'old')]);
  });

  test.each([false, true])(
    'nor does one that is recreated while its consumer is held back (ordered: %s)',
    async (ordered) => {
      const topic = await kafka.createTopic();
      await kafka.send(topic, numbered(3, 'old'));
      const options = { ordered, queueName: 'shut', maxBacklog: 2, metadataMaxAge: 600_000 };
      const { Inbox, values } = declareConsumer(kafka, topic, options);
      const { untilState } = await launch([Inbox]);
      const queue = await DBOS.registerQueue('shut', { partitionQueue: ordered, concurrency: 0 });
      await untilState('paused');
      await kafka.deleteTopic(topic);
      await kafka.send(await kafka.createTopic({ topic }), numbered(5, 'new'));
      await queue.setConcurrency(1);
      await until(() => values.includes('new4'));
      expect(values.filter((value) => value.startsWith('new'))).toEqual(numbered(5, 'new'));
    },
  );

  test('members of a group with different topics read all partitions between them, and warn', async () => {
    const [a, b] = [await kafka.createTopic({ partitions: 2 }), await kafka.createTopic({ partitions: 2 })];
    const older = declareConsumer(kafka, a);
    const newer = declareConsumer(kafka, [a, b], { groupId: older.groupId });
    const { db, logs, untilState } = await launch([older.Inbox]);
    await untilState('running');
    await launch([newer.Inbox], {}, db);
    await until(async () => (await kafka.members(older.groupId)).length === 2);
    for (const topic of [a, b])
      await kafka.send(
        topic,
        [0, 1].map((partition) => ({ partition, value: topic })),
      );
    await untilWorkflows('SUCCESS', 4);
    expect(logs).toContainEqual(expect.stringContaining(`Only some members of the group ${older.groupId} read ${b}.`));
  });

  test('a consumer that is stopped leaves its group, and goes on when it is started again', async () => {
    const topic = await kafka.createTopic();
    const { Inbox, groupId, values, untilCount } = declareConsumer(kafka, topic);
    const { app } = await launch([Inbox]);
    await kafka.send(topic, ['before']);
    await untilCount(1);
    await app.stopReceivers();
    expect(await kafka.members(groupId)).toEqual([]);
    await kafka.send(topic, ['after']);
    await app.startReceivers();
    await untilCount(2);
    expect(values).toEqual(['before', 'after']);
  });
}
