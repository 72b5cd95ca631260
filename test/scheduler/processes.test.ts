import type { DBOSConfig } from 'holdfast';
import { createDatabase, startProcess, type TestDatabase, until } from '../support';
import { everySecondOf, now } from './helpers';

async function startTicker(db: TestDatabase, config: DBOSConfig = {}, skewMs = 0) {
  const env = { CONFIG: JSON.stringify({ databaseUrl: db.url, ...config }), SKEW_MS: String(skewMs) };
  const ticker = startProcess('scheduler/ticker', { env });
  await ticker.waitForMessage('ready');
  return ticker;
}

/** The slots whose runs have written their row, up to the first one after `time`, once that is there. */
async function ticksUntil(db: TestDatabase, mode: string, time: number) {
  return until(async () => {
    const [{ slots, unfinished }] = await db.query(
      `select array(select slot from ticks where mode = $1 order by slot) as slots,
         exists (select from holdfast.workflow_status where status = 'PENDING') as unfinished`,
      [mode],
    );
    return !unfinished && slots.at(-1) > time && (slots as number[]);
  }, `a tick after ${time}`);
}

async function prepareDatabase() {
  const db = await createDatabase();
  await db.query('create table ticks (mode text, slot float8, written_at timestamptz default clock_timestamp())');
  return db;
}

const earlyTicks = (db: TestDatabase) => db.query('select * from ticks where written_at < to_timestamp(slot / 1000)');

test.concurrent(
  'three processes with different clocks, killed one by one, miss and double no slot while old runs are deleted',
  async () => {
    const db = await prepareDatabase();
    const config = { retention: '1s' };
    const first = await startTicker(db, config);
    const [second] = await Promise.all([startTicker(db, config, 3_600_000), startTicker(db, config, -3_600_000)]);
    const allUpAt = await now(db);
    await ticksUntil(db, 'always', allUpAt + 1000);
    for (const victim of [first, second]) {
      // Right after a slot, when it may be in the middle of starting or running it.
      const slot = Math.ceil((await now(db)) / 1000) * 1000;
      while ((await now(db)) < slot + 3);
      await victim.kill();
      await ticksUntil(db, 'always', slot + 1000);
    }

    const end = await now(db);
    for (const mode of ['always', 'whenActive']) {
      // In the mode that skips, a process answers only for the slots since its own launch.
      const slots = (await ticksUntil(db, mode, end)).filter((slot) => mode === 'always' || slot > allUpAt);
      expect(slots[0]).toBeLessThanOrEqual(allUpAt + 1000);
      expect(slots).toEqual(everySecondOf(slots));
    }
    expect(await earlyTicks(db)).toEqual([]);
    const [{ kept, ran }] = await db.query(
      'select (select count(*) from holdfast.workflow_status) as kept, (select count(*) from ticks) as ran',
    );
    expect(Number(kept)).toBeLessThan(Number(ran));
  },
);

test.concurrent('a process that wakes from a suspension treats it as downtime', async () => {
  const db = await prepareDatabase();
  const ticker = await startTicker(db, { leaseSeconds: 2 });
  await ticksUntil(db, 'whenActive', 0);
  ticker.pause();
  const frozenAt = await now(db);
  const wokenAt = await until(async () => {
    const time = await now(db);
    return time > frozenAt + 3000 && time;
  });
  ticker.resume();

  const always = await ticksUntil(db, 'always', wokenAt);
  expect(always).toEqual(everySecondOf(always));
  const whenActive = await ticksUntil(db, 'whenActive', wokenAt);
  expect(whenActive.filter((slot) => slot > frozenAt + 500 && slot < wokenAt - 500)).toEqual([]);
});

test.concurrent("a jump of the host's clock starts no slot early and stops no schedule", async () => {
  const db = await prepareDatabase();
  const ticker = await startTicker(db);
  await ticksUntil(db, 'always', 0);
  ticker.send({ skewMs: 3_600_000 });
  await ticker.waitForMessage('jumped');
  const end = (await now(db)) + 1000;
  const always = await ticksUntil(db, 'always', end);
  expect(always).toEqual(everySecondOf(always));
  await ticksUntil(db, 'whenActive', end);
  expect(await earlyTicks(db)).toEqual([]);
});
