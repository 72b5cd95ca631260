import { DBOS } from 'holdfast';
import { startProxy, until } from '../support';
import { useApp } from './app';

const app = useApp({}, 'create table rows (id int primary key); create table log (note text)');

const insert = DBOS.registerTransaction(async () => void (await DBOS.knexClient('rows').insert({ id: 1 })), {
  name: 'insert',
});

const raise = DBOS.registerTransaction(
  async (code: string) => void (await DBOS.pgClient.query(`do 'begin raise sqlstate ''${code}''; end'`)),
  { name: 'raise' },
);

test('behind a pooler, a transaction whose connection goes silent is ended and tried again', async () => {
  const proxy = await startProxy(app.db.url);
  await app.restart({ databaseUrl: proxy.url, transactionPooler: true });

  const silenced = proxy.silenceAfter((request) => request.includes('insert into "rows"'));
  insert().catch(() => {});
  await silenced;
  await until(async () => (await app.db.query('select from rows')).length === 1, 'the second try', 30_000);
});

const noteTwice = DBOS.registerTransaction(
  async (text: string, values?: string[]) => {
    await DBOS.pgClient.query(text, values).catch(() => {});
    await DBOS.pgClient.query(text, values);
  },
  { name: 'noteTwice' },
);

test.each([
  ['values', 'insert into log values ($1)', ['values']],
  ['no values', `insert into log values ('no values')`, undefined],
  ['two statements', `select; insert into log values ('two statements')`, undefined],
])('if BEGIN fails, a query with %s does not run outside its transaction', async (note, text, values) => {
  const proxy = await startProxy(app.db.url);
  await app.restart({ databaseUrl: proxy.url });

  const garbled = proxy.garble('begin isolation', 'bogus isolation');
  await Promise.all([noteTwice(text, values), garbled]);
  expect(await app.db.query('select from log where note = $1', [note])).toHaveLength(2);
});

const firstQuery = DBOS.registerTransaction(
  async (text: string, circular: boolean) => {
    const value: Record<string, unknown> = {};
    if (circular) value.self = value;
    const { rows, command } = await DBOS.pgClient.query(text, [value]);
    return { rows, command };
  },
  { name: 'firstQuery' },
);

test('the query that takes BEGIN along gets only its own result or error', async () => {
  expect(await firstQuery('select $1::text as value', false)).toEqual({ rows: [{ value: '{}' }], command: 'SELECT' });
  await expect(firstQuery('selekt $1', false)).rejects.toMatchObject({ code: '42601', position: '1' });
  await expect(firstQuery('select $1::text', true)).rejects.toThrow(/circular/i);
});

const listened = DBOS.registerTransaction(
  async (text: string) => {
    DBOS.knexClient.on('query', ({ sql }) => heard.push(sql));
    await DBOS.knexClient.raw(text);
  },
  { name: 'listened' },
);
const heard: string[] = [];

test('a listener on the Knex client hears the queries of its own transaction only', async () => {
  await listened('select 1');
  await listened('select 2');
  expect(heard).toEqual(['select 1', 'select 2']);
});

test('an error code that speaks of connections or files is a result if the connection still works', async () => {
  for (const code of ['08001', '58P01']) await expect(raise(code)).rejects.toMatchObject({ code });
});
