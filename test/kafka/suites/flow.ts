import { Client } from 'pg';
import { DBOS } from 'holdfast';
import { afterFile, createDatabase, startProxy, until } from '../../support';
import { isGivenBroker, type TestKafka, uniqueName } from '../../support/kafka';
import { declareConsumer, gate, launch, numbered, untilWorkflows } from '../app';

export function flowSuite(kafka: TestKafka) {
  test('a batch is one write, and its offsets wait for it, for longer than a session lasts', async () => {
    const topic = await kafka.createTopic();
    const { Inbox, groupId, values } = declareConsumer(kafka, topic, { sessionTimeout: isGivenBroker ? 6000 : 1500 });
    const db = await createDatabase();
    const proxy = await startProxy(db.url);
    const { untilState, logs } = await launch([Inbox], { databaseUrl: proxy.url }, db);
    await untilState('running');
    const members = await kafka.members(groupId);

    proxy.refuse();
    await kafka.send(topic, numbered(300));
    await outlastSession(kafka, topic, isGivenBroker ? 6000 : 2000);
    expect(await kafka.members(groupId)).toEqual(members);
    expect(await kafka.committed(groupId, topic)).toBe(0);

    proxy.restore();
    await untilWorkflows('SUCCESS', 300);
    await until(async () => (await kafka.committed(groupId, topic)) === 300);
    expect(values).toHaveLength(300);
    expect(await db.query('select distinct xmin::text from holdfast.workflows')).toHaveLength(1);
    expect(logs.filter((line) => line.includes('Kafka'))).toEqual([]);
  });

  test('a queue that is registered after launch is waited for, and its backlog stays bounded', async () => {
    const topic = await kafka.createTopic({ partitions: 3 });
    await kafka.send(
      topic,
      numbered(90).map((value, n) => ({ value, partition: n % 3 })),
    );
    const { Inbox, groupId, values } = declareConsumer(kafka, topic, { queueName: 'late', maxBacklog: 20 });
    const { health, logs, untilState } = await launch([Inbox]);
    await untilState('retrying');
    expect(logs).toEqual([expect.stringContaining('There is no queue named "late"')]);

    const queue = await DBOS.registerQueue('late', { concurrency: 0 });
    await until(() => health().state === 'paused' && health().lag === 70, 'the consumer to pause');
    expect(await DBOS.listWorkflows({})).toHaveLength(20);
    expect(await kafka.committed(groupId, topic)).toBe(20);

    await queue.setConcurrency(5);
    await untilWorkflows('SUCCESS', 90);
    expect(values.sort()).toEqual(numbered(90).sort());
    await until(() => health().state === 'running' && health().lag === 0, 'the consumer to catch up');
  });

  test('ordered partitions run one message after another, and one that is stuck holds up no other', async () => {
    const topic = await kafka.createTopic({ partitions: 2 });
    await kafka.send(
      topic,
      [0, 1].flatMap((partition) => numbered(30).map((value) => ({ partition, value }))),
    );
    const stuck = gate();
    const events: string[][] = [[], []];
    const handle = async (value: string, partition: number) => {
      events[partition].push(`begin ${value}`);
      await DBOS.runStep(async () => partition === 0 && stuck.opened, { name: 'work' });
      events[partition].push(`end ${value}`);
    };
    const { Inbox } = declareConsumer(kafka, topic, { ordered: true, maxBacklog: 10, handle });
    const { health } = await launch([Inbox]);
    const inOrder = numbered(30).flatMap((value) => [`begin ${value}`, `end ${value}`]);

    await untilWorkflows('SUCCESS', 30);
    expect(events).toEqual([['begin 0'], inOrder]);
    expect(health().state).toBe('paused');
    expect((await DBOS.listWorkflows({ status: 'ENQUEUED' })).length).toBeLessThanOrEqual(10);
    stuck.open();
    await untilWorkflows('SUCCESS', 60);
    expect(events).toEqual([inOrder, inOrder]);
  });

  test('order holds when a former reader of a partition writes at the same time as the new one', async () => {
    const topic = await kafka.createTopic();
    const db = await createDatabase();
    // Two groups on one database do what two generations of one group can: write overlapping runs of messages.
    const ran: string[] = [];
    const options = { ordered: true, queueName: 'line', handle: (value: string) => ran.push(value) };
    const former = await launch([declareConsumer(kafka, topic, options).Inbox], {}, db);
    const queue = await DBOS.registerQueue('line', { partitionQueue: true, concurrency: 0 });
    await former.untilState('running');

    // The first write is stopped after it has drawn its places in the queue.
    const holder = new Client(db.url);
    afterFile(() => holder.end());
    await holder.connect();
    await holder.query(`
      create sequence arrivals;
      create function hold_first() returns trigger language plpgsql set lock_timeout = 0 as $$ begin
        if nextval('arrivals') = 1 then perform pg_advisory_xact_lock(1); end if; return new; end $$;
      create trigger hold before insert on holdfast.workflows for each row execute function hold_first();
      select pg_advisory_lock(1)`);
    const blocked = async () =>
      (await db.query(`select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`))
        .length;
    await kafka.send(topic, numbered(8));
    await until(async () => (await blocked()) === 1);
    await launch([declareConsumer(kafka, topic, { ...options, maxBacklog: 4 }).Inbox], {}, db);
    await until(async () => (await blocked()) === 2 || (await DBOS.listWorkflows({})).length > 0);
    await holder.query('select pg_advisory_unlock(1)');

    await untilWorkflows('ENQUEUED', 8);
    await queue.setConcurrency(1);
    await untilWorkflows('SUCCESS', 8);
    expect(ran).toEqual(numbered(8));
  });

  test('an ordered consumer does not use a queue that would break the order', async () => {
    const topic = await kafka.createTopic();
    const { Inbox } = declareConsumer(kafka, topic, { ordered: true, queueName: 'wide' });
    const { health } = await launch([Inbox]);
    await DBOS.registerQueue('wide', { partitionQueue: true, concurrency: 2 });
    await until(() => health().problem?.includes('cannot keep messages in order'));
    expect(health().ready).toBe(false);
  });

  test('an idle consumer runs no timer loop', async () => {
    const topic = await kafka.createTopic();
    const { Inbox, untilCount } = declareConsumer(kafka, topic);
    const { untilState } = await launch([Inbox]);
    await untilState('running');
    const timers = jest.spyOn(globalThis, 'setTimeout');
    await kafka.send(topic, ['one']);
    await untilCount(1);
    const delays = timers.mock.calls.map(([, delay]) => delay ?? 0);
    timers.mockRestore();
    expect(delays.length).toBeGreaterThan(0);
    expect(delays.filter((delay) => delay < 0)).toEqual([]);
  });
}

/** Waits until the broker has dropped a member that joined just now and sends no heartbeats. */
async function outlastSession(kafka: TestKafka, topic: string, sessionTimeout: number) {
  const groupId = uniqueName('silent');
  const silent = kafka.client.consumer({ groupId, sessionTimeout, heartbeatInterval: sessionTimeout - 1 });
  await silent.subscribe({ topic, fromBeginning: true });
  await silent.run({ eachBatch: () => new Promise(() => {}) });
  await until(async () => (await kafka.members(groupId)).length === 0, 'a session to run out');
}
