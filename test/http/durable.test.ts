import {
  ArgName,
  ArgSource,
  ArgSources,
  Authentication,
  DBOS,
  DBOSResponseError,
  GetApi,
  HandlerContext,
  LogMask,
  LogMasks,
  MiddlewareContext,
  PostApi,
  RequiredRole,
  SkipLogging,
  Step,
  StepContext,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import type { Knex } from 'knex';
import { until } from '../support';
import { gate } from './client';
import { useServer } from './server';

let runs = 0;
let held = gate();

function byHeader({ koaContext }: MiddlewareContext) {
  const [authenticatedUser, ...authenticatedRoles] = koaContext.get('X-User').split(' ');
  return { authenticatedUser, authenticatedRoles };
}

@Authentication(byHeader)
class Orders {
  @PostApi('/orders')
  @Workflow()
  static async place(ctx: WorkflowContext, item: object, quantity: number = 1) {
    runs++;
    return { id: ctx.workflowUUID, item, quantity };
  }

  @Transaction()
  @PostApi('/notes')
  static async note(ctx: TransactionContext<Knex>, text: string) {
    return (await ctx.client('notes').insert({ text }, 'id'))[0];
  }

  @GetApi('/notes')
  @Transaction({ readOnly: true })
  static async count(ctx: TransactionContext<Knex>) {
    return (await ctx.client('notes')).length;
  }

  @PostApi('/charges')
  @Step({ intervalSeconds: 0 })
  static async charge(_ctx: StepContext, cents: number) {
    runs++;
    if (cents > 100) throw new DBOSResponseError('Declined.', 402);
    return 'charged';
  }

  @PostApi('/refunds')
  @RequiredRole(['admin'])
  @Workflow()
  static async refund(_ctx: WorkflowContext, cents: number) {
    return cents;
  }

  @PostApi('/slow')
  @Workflow()
  static async slow(ctx: WorkflowContext) {
    await ctx.invoke(Orders).wait();
    return 'done';
  }

  @Step()
  static async wait(_ctx: StepContext) {
    await held.pass();
  }

  @PostApi('/logins/:code/:site')
  @Workflow()
  static async login(
    ctx: WorkflowContext,
    @SkipLogging _password: string,
    @LogMask(LogMasks.HASH) @ArgName('code') _code: string,
    @SkipLogging @ArgSource(ArgSources.QUERY) @ArgName('pin') _pin: string,
    @SkipLogging @ArgSource(ArgSources.HEADER) @ArgName('X-Card') _card: string,
  ) {
    return ctx.request;
  }

  @PostApi('/ambient')
  @DBOS.workflow()
  static async ambient(n: number) {
    return { n, user: DBOS.authenticatedUser };
  }

  @Workflow()
  static async relay(ctx: WorkflowContext) {
    await ctx.setEvent('seen', [await ctx.recv('inbox'), await ctx.recv('inbox'), DBOS.request.url]);
  }

  @PostApi('/relays/:id')
  static async converse(ctx: HandlerContext, id: string) {
    const handle = await ctx.invoke(Orders, id).relay();
    for (const [text, key] of [
      ['first', 'a'],
      ['repeat', 'a'],
      ['second', 'b'],
    ])
      await ctx.send(handle.getWorkflowUUID(), text, 'inbox', key);
    return { seen: await ctx.getEvent(id, 'seen'), ...(await ctx.getWorkflows({ workflowName: 'relay' })) };
  }

  @PostApi('/handled')
  static async handled(ctx: HandlerContext) {
    return ctx.invokeWorkflow(Orders, ctx.koaContext.get('Idempotency-Key')).login('a', 'b', 'c', 'd');
  }
}

const api = useServer([Orders]);
const withKey = (key: string, more = {}) => ({ 'idempotency-key': key, ...more });
const statusOf = (id: string) => api.runtime.retrieveWorkflow(id).getStatus();
const item = { sku: 'book', colour: 'red' };

beforeAll(() => api.db.query('CREATE TABLE notes (id serial, text text)'));
beforeEach(() => ((runs = 0), (held = gate())));

test('a durable route returns the ID of a workflow that is already recorded as finished', async () => {
  const { body, headers } = await api.post('/orders', { item });
  expect(body).toEqual({ id: headers['workflow-id'], item, quantity: 1 });
  expect(await statusOf(body.id)).toMatchObject({ status: 'SUCCESS' });
  expect((await api.post('/orders', { item })).body.id).not.toBe(body.id);
});

test('an ambient workflow is a route too, with checked arguments and an identity', async () => {
  expect((await api.post('/ambient', { n: '1' }, { 'x-user': 'ada' })).body).toEqual({ n: 1, user: 'ada' });
  expect((await api.post('/ambient', { n: 'x' })).status).toBe(400);
});

test('a plain handler starts a workflow, sends with keys, reads its event, and lists the newest first', async () => {
  await api.post('/relays/older');
  expect((await api.post('/relays/newer')).body).toEqual({
    seen: ['first', 'second', '/relays/newer'],
    workflowUUIDs: ['newer', 'older'],
  });
});

describe('an idempotency key', () => {
  test('makes concurrent and later requests share one run, under either header', async () => {
    const replies = await Promise.all(Array.from({ length: 20 }, () => api.post('/orders', { item }, withKey('once'))));
    replies.push(await api.post('/orders', { item }, { 'dbos-idempotency-key': 'once' }));
    for (const reply of replies)
      expect(reply).toMatchObject({ body: { id: 'once', item }, headers: { 'workflow-id': 'once' } });
    expect(runs).toBe(1);
  });

  test('makes a transaction happen once', async () => {
    const first = await api.post('/notes', { text: 'once' }, withKey('note'));
    expect((await api.post('/notes', { text: 'once' }, withKey('note'))).body).toEqual(first.body);
    expect(await api.db.query("SELECT id FROM notes WHERE text = 'once'")).toEqual([first.body]);
  });

  test('repeats a stored error, which a step did not retry', async () => {
    for (let round = 0; round < 2; round++) {
      expect(await api.post('/charges', { cents: 500 }, withKey('declined'))).toMatchObject({
        body: { status: 402, message: 'Declined.' },
        headers: { 'workflow-id': 'declined' },
      });
    }
    expect(runs).toBe(1);
  });

  test('takes arguments that are spelt otherwise for the same, and answers 422 to other ones', async () => {
    await api.post('/orders', { item, quantity: 2 }, withKey('spelling'));
    const respelt = { quantity: '2', item: { colour: 'red', sku: 'book' }, unused: true };
    expect((await api.post('/orders', respelt, withKey('spelling'))).status).toBe(200);
    expect((await api.post('/orders', { item, quantity: 3 }, withKey('spelling'))).body).toEqual({
      status: 422,
      message: expect.stringContaining('other arguments'),
    });
    expect(runs).toBe(1);
  });

  test('answers 422 while the first run is still going, too', async () => {
    const replies = await Promise.all(
      [1, 2].map((quantity) => api.post('/orders', { item, quantity }, withKey('race'))),
    );
    expect(replies.map((reply) => reply.status).sort()).toEqual([200, 422]);
  });

  test('answers 409 to another user or function, and tells them nothing', async () => {
    await api.post('/orders', { item }, withKey('taken', { 'x-user': 'ada' }));
    for (const reply of [
      await api.post('/orders', { item }, withKey('taken', { 'x-user': 'bob' })),
      await api.post('/orders', { item: {} }, withKey('taken')),
      await api.post('/charges', { cents: 1 }, withKey('taken', { 'x-user': 'ada' })),
    ]) {
      expect(reply.status).toBe(409);
      expect(reply.text).not.toMatch(/ada|book|place/);
    }
  });

  test('stores nothing for a refused request, and gives a stored result only to one that passes', async () => {
    const admin = withKey('refund', { 'x-user': 'ada admin' });
    const plain = withKey('refund', { 'x-user': 'ada' });
    const refused = [
      await api.post('/refunds', { cents: 5 }, plain),
      await api.post('/refunds', { cents: 'x' }, admin),
    ];
    expect(refused.map((reply) => [reply.status, reply.headers['workflow-id']])).toEqual([
      [403, undefined],
      [400, undefined],
    ]);
    expect(await statusOf('refund')).toBeNull();
    expect((await api.post('/refunds', { cents: 5 }, admin)).body).toBe(5);
    expect((await api.post('/refunds', { cents: 5 }, plain)).status).toBe(403);
  });

  test.each([
    withKey('sched-Jobs.nightly-2030-01-01T00:00:00.000Z'),
    withKey('kafka-orders-0-1'),
    withKey('k'.repeat(256)),
    withKey('caf\xe9'),
    withKey('one', { 'dbos-idempotency-key': 'two' }),
  ])('is refused if it is reserved, unusable or ambiguous (%#)', async (headers) => {
    expect((await api.post('/orders', { item }, headers)).body).toEqual({
      status: 400,
      message: expect.stringContaining('Idempotency-Key'),
    });
    expect(runs).toBe(0);
  });
});

test('a read-only transaction is recorded only with a key', async () => {
  expect((await api.get('/notes')).headers['workflow-id']).toBeUndefined();
  const { body: before } = await api.get('/notes', withKey('count'));
  await api.post('/notes', { text: 'more' });
  expect([(await api.get('/notes', withKey('count'))).body, (await api.get('/notes')).body]).toEqual([
    before,
    before + 1,
  ]);
});

test('respond-async answers 202 once the start is stored, and the key then fetches the result', async () => {
  const { status, headers, body } = await api.post('/slow', {}, { prefer: 'wait=5, Respond-Async' });
  expect([status, headers['preference-applied'], body]).toEqual([
    202,
    'respond-async',
    { workflowID: headers['workflow-id'] },
  ]);
  expect(await statusOf(body.workflowID)).toMatchObject({ status: 'PENDING' });
  held.open();
  expect((await api.post('/slow', {}, withKey(body.workflowID))).body).toBe('done');
  expect(held.waiting).toBe(1);
});

test('a client that disconnects does not stop the workflow', async () => {
  const outgoing = api.open('POST', '/slow', withKey('left')).end();
  await until(() => held.waiting);
  await new Promise((resolve) => outgoing.destroy().on('close', resolve));
  await api.get('/notes');
  held.open();
  expect(await api.runtime.retrieveWorkflow('left').getResult()).toBe('done');
});

describe('the stored request', () => {
  const credentials = {
    authorization: 'Bearer secret',
    cookie: 'id=secret',
    'x-api-key': 'secret',
    'proxy-authorization': 'secret',
  };
  const stored = async (id: string) => JSON.stringify((await statusOf(id))?.request);

  test('has no credentials, raw body or masked arguments, also on the first run', async () => {
    const { body } = await api.post(
      '/logins/secret/main?pin=secret&access_token=secret&lang=en',
      { _password: 'secret', remember: true },
      withKey('login', { ...credentials, 'x-card': 'secret', 'user-agent': 'test', 'x-request-id': 'r1' }),
    );
    expect(body).toMatchObject({
      method: 'POST',
      url: '/logins/***/main?lang=en',
      params: { site: 'main' },
      query: { lang: 'en' },
      body: { remember: true },
      headers: { 'user-agent': 'test', 'idempotency-key': 'login' },
      requestID: 'r1',
    });
    expect(JSON.stringify(body)).not.toMatch(/secret|rawBody/);
    expect(JSON.parse(await stored('login'))).toEqual(body);
  });

  test('is as clean for a workflow that a plain handler starts', async () => {
    const { body } = await api.post('/handled', { remember: true }, withKey('handled', credentials));
    expect(body).toMatchObject({ url: '/handled' });
    expect(JSON.stringify(body) + (await stored('handled'))).not.toMatch(/secret|rawBody/);
  });
});

describe('with a small limit on stored values', () => {
  const small = useServer([Orders], { maxPayloadBytes: 2000 });

  test('a body that could not be stored is a 413', async () => {
    expect((await small.post('/orders', { item: 'x'.repeat(3000) })).body).toEqual({
      status: 413,
      message: expect.stringContaining('2000 bytes'),
    });
  });

  test('so is one that only just fits, since the request is stored with it', async () => {
    expect((await small.post('/orders', { item: 'x'.repeat(1980) })).status).toBe(413);
  });
});
