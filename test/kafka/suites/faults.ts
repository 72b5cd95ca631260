import { startPrivatePostgres, startProcess, type TestDatabase, until } from '../../support';
import { isGivenBroker, type TestKafka, uniqueName } from '../../support/kafka';
import { declareConsumer, launch, numbered } from '../app';

const MESSAGES = Number(process.env.KAFKA_TEST_MESSAGES ?? 20_000);
const ORDERED_MESSAGES = 1200;
const PARTITIONS = 6;

export function faultsSuite(kafka: TestKafka) {
  test('every message is handled exactly once through kills, a database crash, a broker restart and a rewind', async () => {
    const postgres = await startPrivatePostgres();
    await postgres.query('create table received (serial serial, topic text, partition integer, value integer)');
    const [bulk, ordered] = [
      await kafka.createTopic({ partitions: PARTITIONS }),
      await kafka.createTopic({ partitions: PARTITIONS }),
    ];
    for (const [topic, count] of [
      [bulk, MESSAGES],
      [ordered, ORDERED_MESSAGES],
    ] as const) {
      const messages = numbered(count).map((value, n) => ({ value, partition: n % PARTITIONS }));
      while (messages.length > 0) await kafka.send(topic, messages.splice(0, 600));
    }
    const group = uniqueName('group');
    const env = {
      DATABASE_URL: postgres.url,
      BROKERS: kafka.brokers.join(),
      BULK: bulk,
      ORDERED: ordered,
      GROUP: group,
      SESSION_MS: isGivenBroker ? '6000' : '2500',
    };
    const startWorker = () => startProcess('kafka/worker', { env });
    const workers = [startWorker(), startWorker()];
    const replace = async (...indexes: number[]) => {
      await Promise.all(indexes.map((index) => workers[index].kill()));
      for (const index of indexes) workers[index] = startWorker();
    };
    let expectRecovery: (() => Promise<void>) | undefined;
    const faults = [
      () => replace(0),
      () => replace(1),
      () => postgres.crash().then(postgres.start),
      () => replace(0, 1),
      async () => (expectRecovery = isGivenBroker ? undefined : await restartBroker(kafka)),
      () => replace(0),
      () => replace(1),
    ];
    for (const [index, fault] of faults.entries()) {
      const due = (MESSAGES * (index + 1)) / 12;
      await until(async () => (await count(postgres, bulk)) >= due, `${due} rows`);
      // A fault after the last message would prove nothing.
      expect(await kafka.committed(`${group}-bulk`, bulk)).toBeLessThan(MESSAGES);
      await fault();
    }

    const untilDone = async () => {
      await until(async () => (await kafka.committed(`${group}-bulk`, bulk)) === MESSAGES, 'all offsets');
      await until(async () => (await kafka.committed(`${group}-ordered`, ordered)) === ORDERED_MESSAGES);
      await until(
        async () => (await postgres.query('select from holdfast.runs limit 1')).length === 0,
        'all workflows',
      );
    };
    const valuesOf = async (topic: string, order: string) =>
      (await postgres.query(`select value from received where topic = $1 order by ${order}`, [topic])).map(
        (row) => row.value,
      );
    const expectExactlyOnce = async () => {
      expect(await valuesOf(bulk, 'value')).toEqual(numbered(MESSAGES).map(Number));
      const byPartition = numbered(ORDERED_MESSAGES)
        .map(Number)
        .sort((a, b) => (a % PARTITIONS) - (b % PARTITIONS));
      expect(await valuesOf(ordered, 'partition, serial')).toEqual(byPartition);
    };
    await untilDone();
    await expectExactlyOnce();
    await expectRecovery?.();

    await Promise.all(workers.map((worker) => worker.waitForMessage('launched')));
    expect(await Promise.all(workers.map((worker) => worker.kill('SIGTERM')))).toMatchObject([
      { code: 0 },
      { code: 0 },
    ]);
    for (const [groupId, topic] of [
      [`${group}-bulk`, bulk],
      [`${group}-ordered`, ordered],
    ]) {
      const partitions = numbered(PARTITIONS).map((partition) => ({ partition: Number(partition), offset: '0' }));
      const rewind = () => kafka.admin.setOffsets({ groupId, topic, partitions });
      await until(
        () =>
          rewind().then(
            () => true,
            () => false,
          ),
        'the group to be empty',
      );
      expect(await kafka.committed(groupId, topic)).toBe(0);
    }
    const last = startWorker();
    await untilDone();
    await expectExactlyOnce();
    await last.kill();
  }, 1_500_000);
}

async function count(db: TestDatabase, topic: string): Promise<number> {
  return (await db.query('select count(*)::integer from received where topic = $1', [topic]))[0].count;
}

/** Restarts the broker under one consumer and launches another meanwhile. Returns the check that both got over it. */
async function restartBroker(kafka: TestKafka) {
  const topic = await kafka.createTopic();
  const [before, during] = [declareConsumer(kafka, topic), declareConsumer(kafka, topic)];
  const apps = [await launch([before.Inbox])];
  await apps[0].untilState('running');
  await kafka.broker.stop();
  apps.push(await launch([during.Inbox]));
  for (const app of apps) await app.untilState('retrying');
  await kafka.broker.start();
  await kafka.reconnect();
  await kafka.send(topic, ['back']);
  return async () => {
    for (const consumer of [before, during]) await consumer.untilCount(1);
    expect(apps.map((app) => app.health())).toMatchObject([{ ready: true }, { ready: true }]);
  };
}
