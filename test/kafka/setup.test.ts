import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import {
  createTestingRuntime,
  DBOSInitializationError,
  DefaultRequiredRole,
  Kafka,
  KafkaConsume,
  KafkaPublisher,
  Step,
  Workflow,
  type WorkflowContext,
} from 'holdfast';
import { freePort, projectRoot, tempDirectory, useDatabase } from '../support';
import { declareConsumer, launch, stopApps } from './app';

const db = useDatabase();
const nowhere = { brokers: [] as string[] };
beforeAll(async () => void nowhere.brokers.push(`127.0.0.1:${await freePort()}`));
afterEach(stopApps);

async function expectRefusal(classes: (new () => unknown)[], message: RegExp) {
  const launched = createTestingRuntime(classes, { databaseUrl: db.url, logLevel: 'silent' });
  await expect(launched).rejects.toThrow(DBOSInitializationError);
  await expect(launched).rejects.toThrow(message);
}

describe('bad set-up fails the launch and names the method', () => {
  test.each<[string, unknown, object, RegExp]>([
    ['no topic', [], {}, /at least one topic/],
    ['an impossible topic', ['a', 'b c'], {}, /a topic must be .* not 'b c'/],
    ['a missing topic', undefined, {}, /a topic must be .* not undefined/],
    ['a misspelt option', 'a', { orderd: true }, /there is no option "orderd"/],
    ['a backlog of none', 'a', { maxBacklog: 0 }, /maxBacklog must be a whole number from 1/],
    ['uncommitted reads', 'a', { readUncommitted: true }, /readUncommitted must be false/],
    ['heartbeats that come too late', 'a', { heartbeatInterval: 10_000 }, /heartbeatInterval must be below 10000/],
    ["one of the engine's queues", 'a', { queueName: '_holdfast' }, /A queue's name must/],
  ])('%s', async (_, topics, options, message) => {
    const { Inbox } = declareConsumer(nowhere, topics as string, options);
    await expectRefusal([Inbox], new RegExp(`^Inbox.receive: .*${message.source}`));
  });

  test.each([[[]], [['a:1,b:2']], [[undefined]], ['a:1']])('the brokers %j', (brokers) =>
    expectRefusal([declareConsumer({ brokers: brokers as string[] }, 'a').Inbox], /^Inbox.receive: .*needs brokers/),
  );

  test('a class without @Kafka', async () => {
    class Bare {
      @KafkaConsume('a') @Workflow() static async take(_ctx: WorkflowContext) {}
    }
    await expectRefusal([Bare], /^Bare.take: @KafkaConsume needs @Kafka on its class/);
  });

  test('a step', async () => {
    @Kafka(nowhere)
    class Steps {
      @KafkaConsume('a') @Step() static async take() {}
    }
    await expectRefusal([Steps], /^Steps.take: @KafkaConsume belongs on a workflow or a transaction/);
  });

  test('roles that no message has', async () => {
    @Kafka(nowhere)
    @DefaultRequiredRole(['admin'])
    class Guarded {
      @KafkaConsume('a') @Workflow() static async take(_ctx: WorkflowContext) {}
    }
    await expectRefusal([Guarded], /^Guarded.take: .*give it @RequiredRole\(\[\]\)/);
  });

  test('two consumers in one group', async () => {
    @Kafka(nowhere)
    class Twins {
      @KafkaConsume('a', { groupId: 'one' }) @Workflow() static async first(_ctx: WorkflowContext) {}
      @KafkaConsume('b', { groupId: 'one' }) @Workflow() static async second(_ctx: WorkflowContext) {}
    }
    await expectRefusal([Twins], /^Twins.second: Twins.first has the groupId "one" too/);
  });
});

test('without a broker the application launches, warns, shows it in health, and stops', async () => {
  const { Inbox, groupId } = declareConsumer(nowhere, 'a');
  const { app, logs, health, untilState } = await launch([Inbox], {}, db);
  expect(health()).toMatchObject({ state: 'starting', ready: false });
  await untilState('retrying');
  const problem = expect.stringContaining('ECONNREFUSED');
  expect(health()).toEqual({ name: 'Inbox.receive', groupId, state: 'retrying', ready: false, problem });
  expect(logs).toEqual([problem]);
  await app.stopReceivers();
  expect(health()).toEqual({ name: 'Inbox.receive', groupId, state: 'stopped', ready: false });
});

test('a publisher refuses bad settings, and calls from outside a workflow', async () => {
  expect(() => new KafkaPublisher({ brokers: [] })).toThrow(/needs brokers/);
  expect(() => new KafkaPublisher(nowhere, { step: { maxAttempts: 0 } })).toThrow(/maxAttempts must be/);
  await expect(new KafkaPublisher(nowhere).publish({ topic: 'a', messages: [] })).rejects.toThrow(/outside a workflow/);
});

test('the broker script says in one line that it needs Java', () => {
  const env = { ...process.env, JAVA_HOME: tempDirectory() };
  const { status, stderr } = spawnSync(process.execPath, [join(projectRoot, 'scripts', 'kafka.js')], { env });
  expect([status, String(stderr)]).toEqual([1, 'Kafka needs Java 17 or later: install it, or set JAVA_HOME.\n']);
});
