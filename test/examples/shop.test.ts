import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import request from 'supertest';
import { afterFile, until, useDatabase } from '../support';
import { migrateShop, startShop } from './shop-process';

const db = useDatabase();
const book = { sku: 'book', quantity: 1 };
const stockOf = async (sku: string) => (await db.query('SELECT stock FROM products WHERE sku = $1', [sku]))[0].stock;
const countOrders = async () => (await db.query('SELECT count(*)::int FROM orders'))[0].count;

let shop: Awaited<ReturnType<typeof startShop>>;
const post = (path: string, body: object) => request(shop.url).post(path).send(body);
const get = (path: string) => request(shop.url).get(path);
const as = (name: string) => ({ Authorization: `Bearer dev-${name}` });

/** Runs the tests of a block on a shop of their own. */
function useShop(env: () => Record<string, string> = () => ({})) {
  beforeAll(async () => (shop = await startShop(db.url, env())));
  afterAll(() => shop.child.kill('SIGTERM'));
}

function notify(orderID: string, secret = 'dev-webhook') {
  const notice = { orderID, paymentID: 'transfer-1' };
  const signature = createHmac('sha256', secret).update(JSON.stringify(notice)).digest('hex');
  return post('/webhooks/payment', notice).set('Signature', signature);
}

const openProgress = (id: string) => fetch(`${shop.url}/pay-later/${id}/progress`);
const statusesIn = async (progress: Response) => (await progress.text()).match(/(?<=^data: .*"status":")\w+/gm);

beforeAll(() => migrateShop(db.url));

describe('with simulated payments', () => {
  useShop();

  test("a guest's order is answered when it is paid, and can be looked up", async () => {
    const stock = await stockOf('book');
    const { body } = await post('/orders', { sku: 'book', quantity: 2 }).expect(200);
    expect(body).toMatchObject({ sku: 'book', quantity: 2, totalCents: 3998, status: 'paid', customer: null });
    await get(`/orders/${body.id}`).expect(200, body);
    await get(`/orders/${randomUUID()}`).expect(404);
    expect((await get('/products')).body).toContainEqual(expect.objectContaining({ sku: 'book', stock: stock - 2 }));
  });

  test('50 concurrent requests with one key, to two processes, make one order', async () => {
    const peer = await startShop(db.url);
    const [stock, orders] = [await stockOf('book'), await countOrders()];
    const responses = await Promise.all(
      Array.from({ length: 50 }, (_, n) =>
        request([shop, peer][n % 2].url)
          .post('/orders')
          .set('Idempotency-Key', 'fifty')
          .send(book)
          .expect(200),
      ),
    );
    expect(new Set(responses.map(({ text }) => text)).size).toBe(1);
    expect([await stockOf('book'), await countOrders()]).toEqual([stock - 1, orders + 1]);
    await peer.child.kill('SIGTERM');
  });

  test('a rush sells exactly the stock', async () => {
    const responses = await Promise.all(
      Array.from({ length: 25 }, () => post('/orders', { sku: 'lamp', quantity: 1 })),
    );
    expect(responses.map(({ status }) => status).sort()).toEqual([...Array(10).fill(200), ...Array(15).fill(409)]);
    expect(await stockOf('lamp')).toBe(0);
  });

  test('a declined payment undoes the reservation', async () => {
    await post('/orders', { sku: 'boat', quantity: 1 }).expect(402, /declined/);
    expect(await db.query(`SELECT status FROM orders WHERE sku = 'boat'`)).toEqual([{ status: 'cancelled' }]);
    expect(await stockOf('boat')).toBe(3);
  });

  test('a bad order is refused with what is wrong, and changes nothing', async () => {
    const orders = await countOrders();
    await post('/orders', { sku: 7, quantity: -1 }).expect(400, /sku.*quantity/);
    await post('/orders', { sku: 'book', quantity: 1.5 }).expect(400, /quantity/);
    await post('/orders', { sku: 'kite', quantity: 1 }).expect(404, /no product/);
    await get('/orders/not-an-id').expect(400);
    expect(await countOrders()).toBe(orders);
  });

  test('customers list their own orders, admins all, guests none', async () => {
    const { body: own } = await post('/orders', book).set(as('customer')).expect(200);
    await get('/orders').set(as('customer')).expect(200, [own]);
    expect((await get('/orders').set(as('admin'))).body).toHaveLength(await countOrders());
    await get('/orders').expect(401);
    await post('/orders', book).set(as('stranger')).expect(401);
  });

  test('only an admin restocks, once for each key', async () => {
    const stock = await stockOf('book');
    const restock = () => post('/products/book/restock', { quantity: 5 }).set('Idempotency-Key', 'delivery');
    await restock().expect(401);
    await restock().set(as('customer')).expect(403);
    await restock().set(as('admin')).expect(200);
    await restock().set(as('admin')).expect(200);
    expect(await stockOf('book')).toBe(stock + 5);
  });

  test('an order waits for its signed webhook across a kill, and its progress is streamed', async () => {
    const { body: order } = await post('/pay-later', book).expect(200);
    expect(order.status).toBe('reserved');
    await shop.child.kill();
    shop = await startShop(db.url);

    const progress = await openProgress(order.id);
    expect(progress.headers.get('Content-Type')).toContain('text/event-stream');
    await notify(order.id, 'another secret').expect(401);
    await notify(randomUUID()).expect(404);
    await notify(order.id).expect(204);
    await notify(order.id).expect(204);
    expect(await statusesIn(progress)).toEqual(['reserved', 'paid']);
    expect((await get(`/orders/${order.id}`)).body).toMatchObject({ status: 'paid', paymentID: 'transfer-1' });
    expect((await openProgress(randomUUID())).status).toBe(404);
  });
});

describe('with a payment provider', () => {
  const calls: string[] = [];
  let outages = 0;
  const provider = createServer((incoming, response) => {
    calls.push(`${incoming.method} ${incoming.url}`);
    response.writeHead(outages-- > 0 ? 503 : 200).end('{"id":"payment-1"}');
  });
  afterFile(() => provider.close());
  beforeAll(() => once(provider.listen(0, '127.0.0.1'), 'listening'));
  beforeEach(() => (calls.length = 0));
  useShop(() => ({
    PAYMENT_URL: `http://127.0.0.1:${(provider.address() as AddressInfo).port}`,
    PAYMENT_DEADLINE_SECONDS: '0.3',
  }));

  test('a short outage is retried for the same order', async () => {
    outages = 1;
    const { body } = await post('/orders', book).expect(200);
    expect(body.paymentID).toBe('payment-1');
    expect(calls).toEqual([`PUT /payments/${body.id}`, `PUT /payments/${body.id}`]);
  });

  test('a long outage undoes the reservation and voids the payment', async () => {
    outages = 4;
    const stock = await stockOf('book');
    await post('/orders', book).expect(502, /Payments are unavailable/);
    expect(await stockOf('book')).toBe(stock);
    await until(() => calls.includes(calls[0].replace('PUT', 'DELETE')));
  });

  test('an order that is not paid by its deadline is cancelled', async () => {
    const stock = await stockOf('book');
    const { body: order } = await post('/pay-later', book).expect(200);
    expect(await statusesIn(await openProgress(order.id))).toEqual(['reserved', 'cancelled']);
    expect(await stockOf('book')).toBe(stock);
    await until(() => calls.includes(`DELETE /payments/${order.id}`));
  });
});

test('in production it refuses the development secrets', async () => {
  await expect(startShop(db.url, { NODE_ENV: 'production' })).rejects.toThrow('set CUSTOMER_TOKEN');
});
