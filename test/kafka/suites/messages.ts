import { createHash } from 'node:crypto';
import type { KafkaMessage } from 'kafkajs';
import { z } from 'zod';
import {
  ArgSchema,
  DBOS,
  DBOSDataValidationError,
  DBOSSerializationError,
  Kafka,
  KafkaConsume,
  Transaction,
  type TransactionContext,
  Workflow,
  type WorkflowContext,
} from 'holdfast';
import { createDatabase, until } from '../../support';
import { type TestKafka, uniqueName } from '../../support/kafka';
import { BRISK, declareConsumer, launch, numbered, untilWorkflows } from '../app';

const json = { name: () => 'json', stringify: (value: unknown) => JSON.stringify(value), parse: JSON.parse };

export function messagesSuite(kafka: TestKafka) {
  test.each([
    ['the default serializer', undefined],
    ['a serializer that knows no buffers', json],
  ])('keys, values, headers and tombstones arrive as kafkajs gives them, with %s', async (_, serializer) => {
    const topic = await kafka.createTopic();
    const bytes = Buffer.from([0, 255, 128, 0]);
    const headers = { one: bytes, many: ['a', 'b'], $type: 'Date', 'nul\0': '' };
    await kafka.send(topic, [
      { key: bytes, value: bytes, headers, timestamp: '1700000000000' },
      { key: 'gone', value: null },
      { key: null, value: '' },
    ]);
    const { Inbox, messages, untilCount } = declareConsumer(kafka, topic, { ordered: true });
    await launch([Inbox], { serializer });
    const [first] = await untilWorkflows('SUCCESS', 3);

    const [a, b, date, empty] = ['a', 'b', 'Date', ''].map((text) => Buffer.from(text));
    expect(messages).toMatchObject([
      { offset: '0', key: bytes, value: bytes, timestamp: '1700000000000' },
      { offset: '1', key: Buffer.from('gone'), value: null, headers: {} },
      { offset: '2', key: null, value: empty },
    ]);
    expect(messages[0].headers).toEqual({ one: bytes, many: [a, b], $type: date, 'nul\0': empty });
    expect(first.workflowID).toBe(`kafka-Inbox.receive:${topic}:0:0:1700000000000`);
    await DBOS.forkWorkflow(first.workflowID, 0);
    await untilCount(4);
    expect(messages[3]).toEqual(messages[0]);
  });

  test('topics that the broker compresses with gzip, snappy, lz4 and zstd are read', async () => {
    const noise = numbered(3000).map((n) => createHash('sha256').update(n).digest('base64'));
    // Long runs and noise, each over several blocks.
    const sent = ['short', 'ab'.repeat(100_000), noise.join('')];
    const topics = [];
    for (const type of ['gzip', 'snappy', 'lz4', 'zstd']) {
      topics.push(await kafka.createTopic({ config: { 'compression.type': type } }));
      await kafka.send(
        topics.at(-1)!,
        sent.map((value) => ({ key: type, value })),
      );
    }
    const { Inbox, messages, untilCount } = declareConsumer(kafka, topics);
    await launch([Inbox]);
    await untilCount(12);
    const read = messages.map(({ key, offset, value }) => `${key} ${offset} ${String(value) === sent[Number(offset)]}`);
    expect(read.sort()).toEqual(
      ['gzip', 'lz4', 'snappy', 'zstd'].flatMap((type) => [0, 1, 2].map((n) => `${type} ${n} true`)),
    );
  });

  test('aborted records are never seen, however transactions overlap and fetches cut them', async () => {
    const topic = await kafka.createTopic();
    const producers = numbered(3).map(() => kafka.client.producer({ transactionalId: uniqueName('tx') }));
    await Promise.all(producers.map((producer) => producer.connect()));
    const [long, short, kept] = await Promise.all(producers.map((producer) => producer.transaction()));
    const send = (to: typeof long, value: string) => to.send({ topic, messages: [{ key: Buffer.alloc(4), value }] });
    for (const n of numbered(2)) {
      await send(long, 'aborted');
      await send(kept, `kept${n}`);
      await send(short, 'aborted');
    }
    await short.abort();
    await send(long, 'aborted');
    await kept.commit();
    await long.abort();
    for (const [value, end] of [
      ['kept2', 'commit'],
      ['aborted', 'abort'],
    ] as const) {
      const later = await producers[0].transaction();
      await send(later, value);
      await later[end]();
    }
    await until(async () => (await kafka.admin.fetchTopicOffsets(topic))[0].high === '14', 'the last marker');

    for (const maxBytesPerPartition of [1, 250, 100_000]) {
      const { Inbox, values } = declareConsumer(kafka, topic, { maxBytesPerPartition });
      const { app, health } = await launch([Inbox]);
      await until(() => health().lag === 0, 'the end of the topic');
      await until(async () => (await DBOS.listQueuedWorkflows({})).length === 0);
      expect(values.sort()).toEqual(['kept0', 'kept1', 'kept2']);
      await app.stop();
    }
  });

  test('a message that always fails becomes a failed workflow that can be forked, and its partition moves on', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, ['1', 'two', '3']);

    @Kafka({ brokers: kafka.brokers })
    class Numbers {
      @KafkaConsume(topic, { ...BRISK, ordered: true })
      @Transaction()
      static async add(ctx: TransactionContext, _topic: string, _partition: number, message: KafkaMessage) {
        await ctx.client.raw('insert into numbers values (?)', [String(message.value)]);
      }
    }
    const db = await createDatabase();
    await db.query('create table numbers (n integer)');
    await launch([Numbers], {}, db);
    await untilWorkflows('SUCCESS', 2);
    const [failed] = await untilWorkflows('ERROR', 1);
    expect(failed.error).toMatchObject({ code: '22P02' });
    expect(failed.input).toMatchObject([topic, 0, { value: Buffer.from('two') }]);

    await db.query('alter table numbers alter n type text');
    await (await DBOS.forkWorkflow(failed.workflowID, 0)).getResult();
    expect((await db.query('select n from numbers')).map((row) => row.n)).toEqual(['1', '3', 'two']);
  });

  test('messages that fail their checks or are too large to store become failed workflows', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, [{ value: null }, 'x'.repeat(20_000), 'fine']);
    const hasValue = z.looseObject({ value: z.instanceof(Buffer) });

    @Kafka({ brokers: kafka.brokers })
    class Picky {
      @KafkaConsume(topic, { ...BRISK, ordered: true })
      @Workflow()
      static async take(
        _ctx: WorkflowContext,
        _topic: string,
        _partition: number,
        @ArgSchema(hasValue) message: KafkaMessage,
      ) {
        return String(message.value);
      }
    }
    const { logs } = await launch([Picky], { maxPayloadBytes: 10_000 });
    expect(await untilWorkflows('SUCCESS', 1)).toMatchObject([{ output: 'fine' }]);
    const [invalid, large] = (await untilWorkflows('ERROR', 2)).sort((a, b) =>
      a.workflowID.localeCompare(b.workflowID),
    );
    expect(invalid.error).toBeInstanceOf(DBOSDataValidationError);
    expect(large.error).toBeInstanceOf(DBOSSerializationError);
    const explanation = expect.stringMatching(`offset 1 of ${topic}, partition 0, is only in Kafka.*maxPayloadBytes`);
    expect(large).toMatchObject({ input: [topic, 0], error: { message: explanation } });
    expect(logs).toContainEqual(explanation);
  });

  test('a serializer that is out of order holds messages back, and fails none', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, ['a', 'b']);
    let failuresLeft = Infinity;
    const stringify = async (value: unknown) =>
      failuresLeft-- > 0 ? Promise.reject(new Error('no key')) : JSON.stringify(value);
    const { Inbox, groupId, values } = declareConsumer(kafka, topic);
    const { health } = await launch([Inbox], { serializer: { ...json, stringify } });
    await until(() => health().problem?.includes('no key'));
    expect(await kafka.committed(groupId, topic)).toBe(0);
    // It comes back between a message and the check of whether it works.
    failuresLeft = 1;
    await untilWorkflows('SUCCESS', 2);
    expect(values.sort()).toEqual(['a', 'b']);
  });
}
