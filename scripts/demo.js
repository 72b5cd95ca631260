// `npm run demo`: kills the example shop in the middle of an order, restarts it, and checks what became of the order.
const { deepStrictEqual } = require('node:assert');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { createServer } = require('node:http');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { Pool } = require('pg');
const { startThrowawayServer } = require('../dist/src/embedded');

const root = join(__dirname, '..');
const shops = [];

async function startShop(env) {
  const args = [
    join(root, 'dist/src/cli/main.js'),
    'start',
    '-d',
    join(root, 'examples/shop'),
    '-p',
    '0',
    '-l',
    'warn',
  ];
  const child = spawn(process.execPath, args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const shop = { child, exited: once(child, 'exit') };
  shops.push(shop);
  for await (const line of createInterface(child.stdout)) {
    const url = / is listening on (\S+)/.exec(line)?.[1];
    if (url) return { ...shop, url, output: child.stdout.resume() };
    console.log(line);
  }
  throw new Error('The shop did not start.');
}

/** A payment provider that leaves the first request hanging, which holds the order between its two steps. */
async function startProvider() {
  const payments = new Set();
  const server = createServer();
  const firstRequest = once(server, 'request').then(() =>
    server.on('request', (request, response) => {
      payments.add(request.url);
      response.end(JSON.stringify({ id: `payment-${payments.size}` }));
    }),
  );
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, firstRequest, payments };
}

async function placeOrder(shop) {
  const response = await fetch(`${shop.url}/orders`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', 'Idempotency-Key': 'demo-order' },
    body: JSON.stringify({ sku: 'book', quantity: 1 }),
  });
  return { status: response.status, order: await response.json() };
}

async function demonstrate(databaseUrl, db) {
  const provider = await startProvider();
  const env = { DATABASE_URL: databaseUrl, PAYMENT_URL: provider.url, NODE_ENV: 'development' };
  const look = async () => ({
    stock: (await db.query(`SELECT stock FROM products WHERE sku = 'book'`)).rows[0].stock,
    orders: (await db.query('SELECT status FROM orders')).rows.map(({ status }) => status),
    payments: provider.payments.size,
  });
  const show = async () => {
    const state = await look();
    console.log(`   books in stock: ${state.stock}, orders: [${state.orders}], payments taken: ${state.payments}\n`);
    return state;
  };

  const first = await startShop(env);
  console.log(`1. The shop is running as process ${first.child.pid}.`);
  const before = await show();

  const attempt = placeOrder(first).catch(() => 'cut off');
  await Promise.race([provider.firstRequest, attempt]);
  first.child.kill('SIGKILL');
  await first.exited;
  deepStrictEqual(await attempt, 'cut off');
  console.log('2. A customer ordered a book. After the reservation and before the payment, the shop got SIGKILL.');
  deepStrictEqual(await show(), { stock: before.stock - 1, orders: ['reserved'], payments: 0 });

  const second = await startShop(env);
  const deadline = Date.now() + 60_000;
  while ((await look()).orders.includes('reserved') && Date.now() < deadline) await sleep(50);
  console.log(`3. The shop was restarted as process ${second.child.pid}. With no request, it went on with the order.`);
  const finished = { stock: before.stock - 1, orders: ['paid'], payments: 1 };
  deepStrictEqual(await show(), finished);

  const { status, order } = await placeOrder(second);
  console.log(`4. The customer sent the same request again, and got ${status}: order ${order.id} is ${order.status}.`);
  deepStrictEqual([status, order.status, await show()], [200, 'paid', finished]);

  console.log('The order finished. The stock was taken once, and so was the money.');
}

async function main() {
  const server = await startThrowawayServer();
  const db = new Pool({ connectionString: server.url });
  try {
    const knex = require('knex')({ client: 'pg', connection: server.url });
    await knex.migrate.latest({ directory: join(root, 'examples/shop/migrations') }).finally(() => knex.destroy());
    await demonstrate(server.url, db);
  } finally {
    for (const { child } of shops) child.kill('SIGTERM');
    await Promise.all([db.end(), ...shops.map(({ exited }) => exited)]);
    await server.close();
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
