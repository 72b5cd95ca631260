import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Program } from '../fixtures/engine/programs';
import { tempDirectory, until } from '../support';
import { createCluster } from './workers';

const SEED = Number(process.env.REPLAY_SEED ?? 20);
const PROGRAMS = 120;
const KILLS = 10;

const fails = fc.integer({ min: 0, max: 7 }).map((n) => n === 3);
const ms = fc.integer({ min: 0, max: 30 });

function programs(depth: number): fc.Arbitrary<Program> {
  const leaf = fc.oneof(
    { weight: 5, arbitrary: fc.record({ op: fc.constantFrom('step', 'transaction'), ms, fails }) },
    {
      weight: 2,
      arbitrary: fc.record({ op: fc.constantFrom('sleep', 'recv', 'getEvent'), ms: ms.map((n) => n * 10) }),
    },
    { weight: 2, arbitrary: fc.record({ op: fc.constantFrom('send', 'setEvent', 'now') }) },
  );
  if (depth === 0) return leaf;
  const inner = programs(depth - 1);
  const combined = fc.constantFrom('sequence', 'sequence', 'all', 'race', 'any', 'allSettled');
  return fc.oneof(
    { weight: depth < 3 ? 3 : 0, arbitrary: leaf },
    { weight: 2, arbitrary: fc.record({ op: fc.constantFrom('child', 'startedChild', 'try'), body: inner }) },
    { weight: 6, arbitrary: fc.record({ op: combined, parts: fc.array(inner, { minLength: 2, maxLength: 3 }) }) },
  );
}

test(`random programs, killed and unloaded at random, see on replay what they first saw (seed ${SEED})`, async () => {
  const { db, client, spawn } = await createCluster(undefined, 'engine/programs');
  const TRACE = join(tempDirectory(), 'trace');
  await client.registerQueue('programs', { concurrency: 30 });
  const sample = fc.sample(programs(4), { seed: SEED, numRuns: PROGRAMS, unbiased: true });
  await Promise.all(
    sample.map((program) => client.enqueue({ queueName: 'programs', workflowName: 'interpret' }, program)),
  );

  const config = { unloadAfterSeconds: 0.001 };
  for (const count of fc.sample(fc.integer({ min: 100, max: 500 }), { seed: SEED, numRuns: KILLS, unbiased: true })) {
    const { signal } = await spawn({ SAME_HOST: '1', TRACE, DIE_AFTER: String(count) }, config).exited;
    expect(signal).toBe('SIGKILL');
  }
  spawn({ SAME_HOST: '1', TRACE }, config);
  await until(async () => (await db.query('select from holdfast.runs limit 1')).length === 0, 'all programs to finish');

  const lines = readFileSync(TRACE, 'utf8').trim().split('\n');
  const firstSeen = new Map<string, string>();
  for (const line of lines) {
    const { workflow, index } = JSON.parse(line);
    const key = `${workflow} ${index}`;
    if (firstSeen.has(key) && firstSeen.get(key) !== line) expect(line).toBe(firstSeen.get(key));
    firstSeen.set(key, line);
  }
  expect(
    await db.query(
      `select workflow_id, error ->> 'value' as error from holdfast.workflow_status where status <> 'SUCCESS'`,
    ),
  ).toEqual([]);

  const observations = [...firstSeen.values()].map((line) => JSON.parse(line));
  const rows = (await db.query('select workflow, name from effects')).map(
    ({ workflow, name }) => `${workflow} ${name}`,
  );
  const placesOf = (op: string) =>
    observations.filter((seen) => seen.op === op).map(({ workflow, path }) => `${workflow} ${path}`);
  expect(rows).toHaveLength(new Set(rows).size);
  expect(placesOf('transaction').filter((place) => !rows.includes(place))).toEqual([]);
  expect(placesOf('failed transaction').filter((place) => rows.includes(place))).toEqual([]);
  const received = observations
    .filter(({ op, value }) => op === 'recv' && value)
    .map(({ workflow, value }) => `${workflow} ${value}`);
  expect(received).toHaveLength(new Set(received).size);

  // The run must have been a real test: much was replayed, after crashes and after unloading.
  expect(lines.length - firstSeen.size).toBeGreaterThan(300);
  expect(placesOf('transaction').length).toBeGreaterThan(100);
  const [{ unloaded }] = await db.query(
    'select count(*)::int as unloaded from holdfast.outcomes where epoch > 1 + 2 * recovery_attempts',
  );
  expect(unloaded).toBeGreaterThan(0);
});
