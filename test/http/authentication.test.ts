import {
  Authentication,
  DBOSNotAuthorizedError,
  DefaultRequiredRole,
  GetApi,
  HandlerContext,
  MiddlewareContext,
  PostApi,
  RequiredRole,
  Step,
  StepContext,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import type { Knex } from 'knex';
import { until } from '../support';
import { startServer, useServer } from './server';

let seen: unknown[] = [];

async function byTable(ctx: MiddlewareContext) {
  seen.push({ name: ctx.name, requiredRole: [...ctx.requiredRole], realm: ctx.getConfig('realm', 'none') });
  const user = ctx.koaContext.get('X-User');
  if (user === 'broken') return { authenticatedUser: user, authenticatedRoles: 'admin' as never };
  if (user === 'tamper') ctx.requiredRole.length = 0;
  if (user === 'banned') {
    ctx.logger.warn('Banned');
    throw new DBOSNotAuthorizedError('Go away.', 401);
  }
  if (!user) return undefined;
  const rows = await ctx.query((db: Knex, name: string) => db('grants').where({ name }), user);
  return { authenticatedUser: user, authenticatedRoles: rows.map((row) => row.role) };
}

const identity = (ctx: HandlerContext | StepContext | TransactionContext<Knex>) => [
  ctx.authenticatedUser,
  ctx.assumedRole,
];

@Authentication(byTable)
@DefaultRequiredRole(['customer'])
class Account {
  @GetApi('/open')
  @RequiredRole([])
  static async open(ctx: HandlerContext) {
    return [...identity(ctx), ctx.authenticatedRoles];
  }

  @GetApi('/t/:tenant/mine')
  static async mine(ctx: HandlerContext, n: number = 0) {
    return [...identity(ctx), n];
  }

  @RequiredRole(['admin', 'customer'])
  @GetApi('/either')
  static async either(ctx: HandlerContext) {
    return identity(ctx);
  }

  @GetApi('/admin')
  @RequiredRole(['admin'])
  static async admin(ctx: HandlerContext) {
    return identity(ctx);
  }

  @GetApi('/direct')
  static async direct(ctx: HandlerContext) {
    return Account.admin(ctx);
  }

  @GetApi('/via-handler')
  static async viaHandler(ctx: HandlerContext) {
    return ctx.invokeWorkflow(Account).chain();
  }

  @PostApi('/chain')
  @Workflow()
  static async chain(ctx: WorkflowContext) {
    return [await ctx.invoke(Callees).whoIsIt(), await ctx.invoke(Callees).adminOnly()];
  }
}

class Callees {
  @Transaction()
  static async whoIsIt(ctx: TransactionContext<Knex>) {
    return identity(ctx);
  }

  @Step()
  @RequiredRole(['admin'])
  static async adminOnly(ctx: StepContext) {
    return identity(ctx);
  }

  @GetApi('/unauthenticated')
  @RequiredRole(['admin'])
  static async unauthenticated(_ctx: HandlerContext) {}
}

const api = useServer([Account, Callees], { application: { realm: 'shop' } });
const as = (user: string, path: string) => api.get(path, { 'x-user': user });

beforeAll(() =>
  api.db.query(`CREATE TABLE grants (name text, role text);
    INSERT INTO grants VALUES ('cleo', 'customer'), ('ada', 'customer'), ('ada', 'admin')`),
);
beforeEach(() => (seen = []));

test('authentication runs for every route of its class, and returning nothing means a guest', async () => {
  expect((await api.get('/open')).body).toEqual(['', '', []]);
  expect((await as('cleo', '/open')).body).toEqual(['cleo', '', ['customer']]);
  await api.get('/admin');
  expect(seen.slice(1)).toEqual([
    { name: 'open', requiredRole: [], realm: 'shop' },
    { name: 'admin', requiredRole: ['admin'], realm: 'shop' },
  ]);
});

test('it does not run for another class, whose roles then nobody holds', async () => {
  expect((await as('ada', '/unauthenticated')).status).toBe(403);
  expect(seen).toEqual([]);
});

test('its refusal is the response, and what it logs carries the request ID', async () => {
  const { body, headers } = await as('banned', '/open');
  expect(body).toEqual({ status: 401, message: 'Go away.' });
  expect(api.logs.at(-1)).toMatchObject({ message: 'Banned', requestID: headers['x-request-id'] });
});

test("a method's roles replace the class's, and the first required one that the user holds is assumed", async () => {
  expect((await as('cleo', '/admin')).status).toBe(403);
  expect((await as('cleo', '/either')).body).toEqual(['cleo', 'customer']);
  expect((await as('ada', '/either')).body).toEqual(['ada', 'admin']);
});

test.each(['/t/a/mine', '/T/a/MINE/', '/t/a%2Fb/mine', '/t/../mine'])(
  'no spelling of a path such as %s skips the guard',
  async (path) => {
    expect((await api.get(path)).status).toBe(403);
    expect((await api.send('HEAD', path)).status).toBe(403);
    expect((await as('cleo', path)).body).toEqual(['cleo', 'customer', 0]);
  },
);

test('roles are checked before arguments', async () => {
  expect((await api.get('/t/a/mine?n=x')).status).toBe(403);
  expect((await as('cleo', '/t/a/mine?n=x')).status).toBe(400);
});

test('identity passes to callees, each of which checks its own roles', async () => {
  const both = [
    ['ada', 'customer'],
    ['ada', 'admin'],
  ];
  expect((await api.post('/chain', {}, { 'x-user': 'ada' })).body).toEqual(both);
  expect((await as('ada', '/via-handler')).body).toEqual(both);
  expect((await api.post('/chain', {}, { 'x-user': 'cleo' })).status).toBe(403);
});

test("a handler's direct call of another is checked too", async () => {
  expect((await as('cleo', '/direct')).status).toBe(403);
  expect((await as('ada', '/direct')).body).toEqual(['ada', 'admin']);
});

test('roles given as one string grant nothing, and the log names the mistake', async () => {
  expect((await as('broken', '/admin')).status).toBe(500);
  expect(String(api.logs.at(-1)?.error)).toMatch(/@Authentication.*Account.*authenticatedRoles/);
});

test('changing the list of required roles does not open the route', async () => {
  expect((await as('tamper', '/admin')).status).toBe(403);
  expect((await api.get('/admin')).status).toBe(403);
});

test('a request that a stop interrupts gets a 503 with its workflow ID, and the workflow keeps its identity', async () => {
  @Authentication(() => ({ authenticatedUser: 'ada', authenticatedRoles: ['admin'] }))
  class Approvals {
    @PostApi('/approvals')
    @Workflow()
    static async approve(ctx: WorkflowContext) {
      await ctx.recv();
      return ctx.invoke(Callees).adminOnly();
    }
  }
  const first = await startServer([Approvals, Callees]);
  const interrupted = first.post('/approvals', {}, { 'idempotency-key': 'approval' });
  await until(() => first.runtime.retrieveWorkflow('approval').getStatus());
  await first.runtime.destroy();
  expect(await interrupted).toMatchObject({ status: 503, headers: { 'workflow-id': 'approval', 'retry-after': '1' } });
  expect((await first.post('/approvals', {})).status).toBe(503);
  await first.stop();

  const second = await startServer([Approvals, Callees]);
  await second.runtime.send('approval', 'go');
  const retried = await second.post('/approvals', {}, { 'idempotency-key': 'approval' });
  await second.stop();
  expect(retried.body).toEqual(['ada', 'admin']);
});
