import { DBOS } from 'holdfast';
import { startProxy, until } from '../support';
import { useApp } from './app';

const app = useApp({}, 'create table rows (id int primary key)');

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

test('an error code that speaks of connections or files is a result if the connection still works', async () => {
  for (const code of ['08001', '58P01']) await expect(raise(code)).rejects.toMatchObject({ code });
});
