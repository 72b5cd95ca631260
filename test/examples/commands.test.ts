import { execSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster } from '../../src/embedded/cluster';
import { afterFile, freePort, projectRoot, startProcess, tempDirectory } from '../support';

test("npm start's curl line places an order, which survives a restart", async () => {
  // A copy, so that the data of the developer's own shop stays as it is.
  const copy = tempDirectory();
  for (const path of ['package.json', 'dist', 'src/admin/dashboard', 'scripts', 'examples/shop']) {
    cpSync(join(projectRoot, path), join(copy, path), {
      recursive: true,
      filter: (file) => !file.endsWith('.holdfast'),
    });
  }
  symlinkSync(join(projectRoot, 'node_modules'), join(copy, 'node_modules'));
  const cluster = new Cluster(join(copy, 'examples/shop/.holdfast'));
  afterFile(() => cluster.stop('QUIT'));
  const env = { PORT: `${await freePort()}`, HOST: undefined, no_proxy: '127.0.0.1' };
  // The copy is built already, so the script `prestart` is left out.
  const start = () => startProcess(['npm', 'start', '--ignore-scripts'], { cwd: copy, env });

  const first = start();
  const [curl] = await first.waitForOutput(/curl .*\n/);
  const placeOrder = () => JSON.parse(execSync(curl, { env: { ...process.env, ...env }, stdio: 'pipe' }).toString());
  const order = placeOrder();
  expect(order).toMatchObject({ sku: 'book', status: 'paid' });
  const addresses = [...first.stdout.matchAll(/ (?:on|at) (http\S+)/g)].map(([, url]) => url);
  expect(addresses).toEqual([`http://127.0.0.1:${env.PORT}`, `http://127.0.0.1:${env.PORT}/docs`, expect.any(String)]);
  expect(await (await fetch(addresses[2])).text()).toContain('<title>Holdfast</title>');
  first.signalGroup('SIGINT');
  await first.exited;
  expect(cluster.pid).toBeUndefined();

  const second = start();
  await second.waitForOutput('curl');
  expect(await (await fetch(`http://127.0.0.1:${env.PORT}/orders/${order.id}`)).json()).toEqual(order);
  expect(placeOrder()).toEqual(order);
  await second.kill('SIGTERM');
  expect(cluster.pid).toBeUndefined();
});

test('the demo shows an order that finishes after a kill', async () => {
  const demo = startProcess([process.execPath, 'scripts/demo.js']);
  expect(await demo.exited).toEqual({ code: 0, signal: null });
  expect(demo.stdout.match(/books in stock.*/g)).toEqual([
    'books in stock: 1000, orders: [], payments taken: 0',
    'books in stock: 999, orders: [reserved], payments taken: 0',
    'books in stock: 999, orders: [paid], payments taken: 1',
    'books in stock: 999, orders: [paid], payments taken: 1',
  ]);
});
