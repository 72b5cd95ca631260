import { Client } from 'pg';
import { createDatabase, startPrivatePostgres, startProcess, startProxy, until, useDatabase } from '.';

const db = useDatabase();

async function connect(url: string) {
  const client = new Client(url).on('error', () => undefined);
  await client.connect();
  return client;
}

afterAll(async () => expect(await db.query('SELECT 1 AS one')).toEqual([{ one: 1 }]));

test('each database is empty and apart from the others', async () => {
  await db.query('CREATE TABLE notes (text text)');
  const other = await createDatabase();
  expect(await other.query(`SELECT to_regclass('notes') AS found`)).toEqual([{ found: null }]);
});

test('a child process can be heard, asked and killed', async () => {
  const child = startProcess('echo', { env: { NAME: 'a' }, args: ['b'] });
  expect((await child.waitForOutput(/listening as (.*)/))[1]).toBe('a b');
  child.send(1);
  child.send(2);
  expect([await child.waitForMessage(), await child.waitForMessage()]).toEqual([{ echo: 1 }, { echo: 2 }]);
  expect(await child.kill()).toEqual({ code: null, signal: 'SIGKILL' });
  await expect(child.waitForOutput('more')).rejects.toThrow('ended (SIGKILL)');
});

test('the proxy loses the reply of a write that has happened', async () => {
  await db.query('CREATE TABLE lost (n int)');
  const proxy = await startProxy(db.url);
  const client = await connect(proxy.url);
  const swallowed = proxy.swallowReply((request) => request.includes('INSERT'));
  await expect(client.query('INSERT INTO lost VALUES ($1)', [7])).rejects.toThrow('terminated');
  await swallowed;
  expect(await db.query('SELECT n FROM lost')).toEqual([{ n: 7 }]);
});

test('a connection in a black hole stays open and silent while new ones work', async () => {
  const proxy = await startProxy(db.url);
  const silenced = await connect(proxy.url);
  proxy.blackHole();
  const creation = silenced.query('CREATE TABLE never (n int)');
  proxy.restore();
  const fresh = await connect(proxy.url);
  expect((await fresh.query(`SELECT to_regclass('never') AS found`)).rows).toEqual([{ found: null }]);
  proxy.dropAll();
  await expect(creation).rejects.toThrow();
});

test('a private server keeps its address and its commits through both kinds of crash', async () => {
  const postgres = await startPrivatePostgres();
  await postgres.query('CREATE TABLE kept (how text)');
  for (const how of ['immediate', 'SIGKILL'] as const) {
    await postgres.query('INSERT INTO kept VALUES ($1)', [how]);
    await postgres.crash(how);
    await expect(connect(postgres.url)).rejects.toThrow();
    await postgres.start();
    await until(() => postgres.query('SELECT 1').catch(() => false));
  }
  expect(await postgres.query('SELECT how FROM kept')).toEqual([{ how: 'immediate' }, { how: 'SIGKILL' }]);
});
