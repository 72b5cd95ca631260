import { DBOS } from 'holdfast';
import { useApp } from '../engine/app';

const app = useApp({}, 'create table counters (id int primary key, n int); insert into counters values (1, 0)');

let tries = 0;
const count = DBOS.registerTransaction(
  async () => {
    tries++;
    await DBOS.knexClient('counters').increment('n', 1);
  },
  { name: 'count' },
);

let latecomer: () => void;
const meeting = new Promise<void>((resolve) => (latecomer = resolve));
let conflicts = 0;
const meet = DBOS.registerTransaction(
  async (role: string) => {
    if (role === 'conflict' && conflicts++ < 4) await DBOS.pgClient.query(`do 'begin raise sqlstate ''40P01''; end'`);
    if (role === 'wait') await meeting;
    if (role === 'arrive') latecomer();
    return role;
  },
  { name: 'meet' },
);

const total = async () => (await app.db.query('select sum(n)::int as n from counters'))[0].n;

test('a backlog on one row drains with few wasted tries', async () => {
  tries = 0;
  await Promise.all(Array.from({ length: 200 }, () => count()));
  expect(await total()).toBe(200);
  // A full pool of them would take about ten tries for each commit.
  expect(tries).toBeLessThan(400);
});

test('a transaction that waits for another call of its function is not left waiting by the throttle', async () => {
  await meet('conflict');
  expect(await Promise.all([meet('wait'), meet('arrive')])).toEqual(['wait', 'arrive']);
});
