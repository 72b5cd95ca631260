// Requests a second to a workflow with one Knex transaction and one step. Each answer and each row is checked.
const assert = require('node:assert/strict');
const { measureCalls } = require('./lib/callers');
const { withChild } = require('./lib/child');
const { benchmark, compare, SECONDS } = require('./lib/measure');
const { post } = require('./lib/post');
const { query } = require('./lib/postgres');

const app = require.resolve('./apps/http-workflow');
const CONNECTIONS = 64;

async function placeOrders(call, url) {
  const port = await call('listen');
  const answered = [];
  let next = 0;
  const result = await measureCalls(CONNECTIONS, SECONDS, async () => {
    const item = next++;
    const { id, receipt } = await post(port, '/orders', { item });
    assert.equal(receipt, `Order ${id} of item ${item}`);
    answered[item] = { id, item };
  });
  assert.deepEqual(await query(url, 'select id, item from orders order by item'), answered);
  return { ...result, 'peak RSS MiB': await call('peakMegabytes') };
}

function run(postgres, env) {
  return postgres.withDatabase(async (url) => {
    await query(url, 'create table orders (id serial primary key, item integer not null)');
    return withChild(app, { ...env, BENCH_URL: url }, (call) => placeOrders(call, url));
  });
}

const withIsolation = (BENCH_ISOLATION) => (postgres) =>
  compare(`HTTP to a workflow, ${BENCH_ISOLATION.toLowerCase()}, ${CONNECTIONS} connections`, 'a second', {
    Holdfast: () => run(postgres, { BENCH_ENGINE: 'holdfast', BENCH_ISOLATION }),
    'DBOS 1.30': () =>
      postgres.withDatabase((BENCH_SYSTEM_URL) =>
        run(postgres, { BENCH_ENGINE: 'dbos', BENCH_ISOLATION, BENCH_SYSTEM_URL }),
      ),
  });

benchmark({ committed: withIsolation('READ COMMITTED'), serializable: withIsolation('SERIALIZABLE') });
