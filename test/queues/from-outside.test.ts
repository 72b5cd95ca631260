import {
  ConfiguredInstance,
  DBOS,
  DBOSClient,
  DBOSNonExistentWorkflowError,
  Debouncer,
  DebouncerClient,
  RequiredRole,
  SkipLogging,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { knex } from 'knex';
import { Client } from 'pg';
import { failureOf, startScript, untilStep, useApp } from '../engine/app';
import { afterFile, freePort } from '../support';

const app = useApp({}, 'create table orders (id int)');
let client: DBOSClient;
let connection: Client;

class Jobs {
  @Workflow()
  static async echo(_ctx: WorkflowContext, count: number, note: object) {
    return [count, note];
  }

  @RequiredRole(['admin'])
  @Workflow()
  static async restricted(ctx: WorkflowContext) {
    return ctx.authenticatedUser;
  }

  @DBOS.workflow()
  static async signIn(@SkipLogging _password: string) {}

  @DBOS.transaction()
  static async order(id: number, fails: boolean) {
    await DBOS.knexClient('orders').insert({ id });
    await DBOS.enqueueInTransaction(DBOS.knexClient, Jobs, { queueName: 'jobs', workflowID: `order-${id}` }).echo(
      id,
      {},
    );
    if (fails) throw new Error('rolled back');
  }
}

DBOS.registerWorkflow(async (token: number) => [await DBOS.runStep(() => token), await DBOS.recv(), token], {
  name: 'defaulted',
  inputSchema: { parse: () => [Math.random()] },
});

class Tenant extends ConfiguredInstance {
  @DBOS.workflow()
  async identify() {
    return [this.name, DBOS.authenticatedUser, DBOS.authenticatedRoles];
  }
}
const tenant = new Tenant('north');

const echo = { queueName: 'jobs', workflowName: 'echo', workflowClassName: 'Jobs' };

beforeAll(async () => {
  client = await DBOSClient.create({ systemDatabaseUrl: app.db.url });
  connection = new Client(app.db.url);
  await connection.connect();
  afterFile(() => Promise.all([client.destroy(), connection.end()]));
  await client.registerQueue('jobs', { priorityEnabled: true, minPollingIntervalMs: 3_600_000 });
  await client.registerQueue('closed', { concurrency: 0 });
});

describe('a client', () => {
  test('enqueues by name, and the process with the code checks arguments and roles', async () => {
    const handle = await client.enqueue({ ...echo, priority: 3, attributes: { from: 'client' } }, '7', {
      at: new Date(1),
    });
    expect(await handle.getResult()).toEqual([7, { at: new Date(1) }]);
    expect(await client.getWorkflow(handle.workflowID)).toMatchObject({ priority: 3, attributes: { from: 'client' } });
    await expect((await client.enqueue(echo, 'seven', {})).getResult()).rejects.toThrow('count: must be');

    const restricted = { ...echo, workflowName: 'restricted' };
    await expect((await client.enqueue(restricted)).getResult()).rejects.toThrow('requires one of these roles');
    expect(
      await (
        await client.enqueue({ ...restricted, authenticatedUser: 'ops', authenticatedRoles: ['admin'] })
      ).getResult(),
    ).toBe('ops');
  });

  test('has its arguments checked once, so that replay gets what the first run got', async () => {
    const { workflowID } = await client.enqueue({ queueName: 'jobs', workflowName: 'defaulted' });
    await untilStep(workflowID, 'DBOS.recv');
    await app.restart();
    await client.send(workflowID, null);
    const [first, , replayed] = (await client.getResult<unknown[]>(workflowID))!;
    expect([replayed, typeof first]).toEqual([first, 'number']);
  });

  test('refuses an unknown queue or option, and knows no unknown workflow', async () => {
    await expect(client.enqueue({ ...echo, queueName: 'nowhere' })).rejects.toThrow(
      'There is no queue named "nowhere"',
    );
    await expect(client.enqueue({ ...echo, prio: 1 } as never)).rejects.toThrow('there is no option "prio"');
    expect(await client.getWorkflow('nobody')).toBeUndefined();
  });

  test('reaches an instance, and passes a timeout, a delay and a duplication policy on', async () => {
    const options = {
      queueName: 'jobs',
      workflowName: 'identify',
      workflowClassName: 'Tenant',
      workflowConfigName: tenant.name,
      workflowTimeoutMS: 60_000,
      delaySeconds: 3600,
      deduplicationID: 'tenant',
    };
    const handle = await client.enqueue(options);
    expect(await handle.getStatus()).toMatchObject({ status: 'DELAYED', timeoutMS: 60_000 });
    const again = await client.enqueue({ ...options, duplicationPolicy: 'return-existing' });
    expect(again.workflowID).toBe(handle.workflowID);
    await client.setWorkflowDelay(handle.workflowID, { delaySeconds: 0 });
    expect(await handle.getResult()).toEqual(['north', '', []]);
  });

  test("lists, changes and deletes the application's queues, and by default overwrites one", async () => {
    await DBOS.registerQueue('shared', { concurrency: 1 });
    expect((await client.registerQueue('shared', { concurrency: 0 })).concurrency).toBe(0);
    const handle = await DBOS.startWorkflow(Jobs, { queueName: 'shared' }).echo(1, {});
    await (await client.retrieveQueue('shared'))!.setConcurrency(1);
    expect(await handle.getResult()).toEqual([1, {}]);

    const names = async () => (await client.listQueues()).map(({ name }) => name);
    expect(await names()).toEqual(['closed', 'jobs', 'shared']);
    await client.deleteQueue('shared');
    expect(await names()).toEqual(['closed', 'jobs']);
  });

  test('debounces', async () => {
    const debouncer = new DebouncerClient(client, { workflowName: 'echo', workflowClassName: 'Jobs' });
    const first = await debouncer.debounce('k', 3_600_000, 1, {});
    await debouncer.debounce('k', 1, 2, {});
    expect(await first.getResult()).toEqual([2, {}]);
  });

  test("begins a debounce without masks, and the application's next call brings them along with its arguments", async () => {
    const fromClient = new DebouncerClient(client, { workflowName: 'signIn', workflowClassName: 'Jobs' });
    const handle = await fromClient.debounce('masked', 3_600_000, 'first');
    await new Debouncer({ workflow: Jobs.signIn }).debounce('masked', 1, 'second');
    await handle.getResult();
    const sql = 'select masks is not null as masked from holdfast.workflows where id = $1';
    expect(await app.db.query(sql, [handle.workflowID])).toEqual([{ masked: true }]);
  });

  test('fails at once without a database, and releases its waiters when destroyed', async () => {
    await expect(DBOSClient.create({ databaseUrl: `postgres://u@127.0.0.1:${await freePort()}/x` })).rejects.toThrow(
      'Cannot connect',
    );
    const other = await DBOSClient.create({ databaseUrl: app.db.url });
    const waiting = failureOf(other.getEvent('nobody', 'never', '1h'));
    await other.destroy();
    expect((await waiting).message).toContain('shut down');
  });
});

describe("in the caller's transaction", () => {
  test('an enqueue and a send happen only if it commits', async () => {
    const receiver = await startScript(() => DBOS.recv('topic'));
    for (const end of ['rollback', 'commit']) {
      await connection.query('begin');
      await client.enqueueInTransaction(connection, { ...echo, workflowID: end }, 1, {});
      await client.sendInTransaction(connection, receiver.workflowID, end, 'topic');
      expect(await client.getWorkflow(end)).toBeUndefined();
      await connection.query(end);
    }
    expect([
      await client.getResult('commit'),
      await client.getWorkflow('rollback'),
      await receiver.getResult(),
    ]).toEqual([[1, {}], undefined, 'commit']);
  });

  test('a refusal leaves the transaction usable, with Knex too', async () => {
    const db = knex({ client: 'pg', connection: app.db.url });
    afterFile(() => db.destroy());
    const options = { ...echo, queueName: 'closed', deduplicationID: 'once' };
    await db.transaction(async (trx) => {
      const { workflowID } = await client.enqueueInTransaction(trx, options, 1, { question: '?' });
      await expect(client.enqueueInTransaction(trx, options, 2, {})).rejects.toMatchObject({ workflowID });
      await expect(client.sendInTransaction(trx, 'nobody', 1)).rejects.toBeInstanceOf(DBOSNonExistentWorkflowError);
      await trx('orders').insert({ id: 0 });
    });
    expect((await client.listQueuedWorkflows({ queueName: 'closed' })).map(({ input }) => input)).toEqual([
      [1, { question: '?' }],
    ]);
  });

  test('a Holdfast transaction can enqueue', async () => {
    await failureOf(Jobs.order(1, true));
    await Jobs.order(2, false);
    expect([await DBOS.getWorkflowStatus('order-1'), await DBOS.getResult('order-2')]).toEqual([null, [2, {}]]);
  });

  test('one that stays open holds up only the start that has its ID', async () => {
    await connection.query('begin');
    await client.enqueueInTransaction(connection, { ...echo, workflowID: 'contested' }, 1, {});
    const [contested, free] = ['contested', 'free'].map((workflowID) =>
      DBOS.startWorkflow(Jobs, { workflowID }).echo(2, {}),
    );
    expect(await (await free).getResult()).toEqual([2, {}]);
    await connection.query('commit');
    expect(await (await contested).getResult()).toEqual([1, {}]);
  });
});

describe('from SQL', () => {
  const enqueueSql = async (rest: string) =>
    (await app.db.query(`select holdfast.enqueue_workflow('echo', ${rest}, class_name => 'Jobs') as id`))[0].id;

  test('enqueue_workflow takes plain JSON, also JSON that looks like a tag', async () => {
    const id = await enqueueSql(`'jobs', array['5', '{"$type": "Date"}']::json[], priority => 2`);
    expect(await DBOS.getResult(id)).toEqual([5, { $type: 'Date' }]);
    expect(await enqueueSql(`'jobs', workflow_id => '${id}'`)).toBe(id);
    const delayed = await enqueueSql(`'jobs', array['6', '{}']::json[], delay_until_epoch_ms => ${Date.now() + 100}`);
    expect(await DBOS.getResult(delayed)).toEqual([6, {}]);
  });

  test.each([
    [`'nowhere'`, `There is no queue named 'nowhere'`],
    [`'closed', priority => 1`, 'needs priorityEnabled'],
    [`'closed', queue_partition_key => 'k'`, 'needs partitionQueue'],
    [`'closed', named_args => '{"a": 1}'`, 'no named arguments'],
  ])('enqueue_workflow refuses %s', async (rest, message) => {
    await expect(enqueueSql(rest)).rejects.toThrow(message);
  });

  test('enqueue_workflow takes an instance, an identity, a timeout, a deadline and a version', async () => {
    const [{ id }] = await app.db.query(`select holdfast.enqueue_workflow('identify', 'jobs', class_name => 'Tenant',
      config_name => 'north', authenticated_user => 'ops', authenticated_roles => '{admin}', timeout_ms => 60000) as id`);
    expect(await DBOS.getResult(id)).toEqual(['north', 'ops', ['admin']]);
    expect(await DBOS.getWorkflowStatus(id)).toMatchObject({ timeoutMS: 60_000 });

    const deadlineEpochMS = Date.now() + 3_600_000;
    const waiting = await enqueueSql(`'closed', app_version => 'v9', deadline_epoch_ms => ${deadlineEpochMS}`);
    expect(await DBOS.getWorkflowStatus(waiting)).toMatchObject({ applicationVersion: 'v9', deadlineEpochMS });
  });

  test('JSON with a NUL in it is refused, so that the views stay readable', async () => {
    const refusal = 'unsupported Unicode escape';
    await expect(enqueueSql(`'closed', array['"a\\u0000b"']::json[]`)).rejects.toThrow(refusal);
    const workflowID = await enqueueSql(`'closed'`);
    await expect(app.db.query(`select holdfast.send_message($1, '"a\\u0000b"')`, [workflowID])).rejects.toThrow(
      refusal,
    );
  });

  test('enqueue_workflow names the holder of a deduplication ID', async () => {
    const holder = await enqueueSql(`'closed', deduplication_id => 'sql'`);
    await expect(enqueueSql(`'closed', deduplication_id => 'sql'`)).rejects.toThrow(
      `Workflow '${holder}' already holds`,
    );
  });

  test('send_message delivers once for a message ID, and refuses an unknown destination', async () => {
    const { workflowID } = await startScript(async () => [
      await DBOS.recv('go'),
      await DBOS.recv('paid', 0),
      await DBOS.recv('paid', 0),
    ]);
    for (const amount of [1, 2])
      await app.db.query(`select holdfast.send_message($1, $2, 'paid', 'id')`, [workflowID, { amount }]);
    await app.db.query(`select holdfast.send_message($1, '"go"', 'go')`, [workflowID]);
    expect(await DBOS.getResult(workflowID)).toEqual(['go', { amount: 1 }, null]);
    await expect(app.db.query(`select holdfast.send_message('nobody', '1')`)).rejects.toThrow(
      `No workflow has the ID 'nobody'`,
    );
  });
});
