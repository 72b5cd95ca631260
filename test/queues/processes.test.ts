import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCluster } from '../engine/workers';
import { tempDirectory, until } from '../support';

const range = (length: number) => Array.from({ length }, (_, n) => n);

test('on three processes, one of them killed, no limit is passed, partitions keep their order and nothing is lost', async () => {
  const { db, client, worker } = await createCluster(undefined, 'engine/queue-worker');
  const TRACE = join(tempDirectory(), 'trace');
  const workers = await Promise.all(range(3).map(() => worker({ TRACE })));
  const trace = () =>
    readFileSync(TRACE, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  await client.registerQueue('global', { concurrency: 4 });
  await client.registerQueue('worker', { workerConcurrency: 2 });
  await client.registerQueue('rated', { rateLimit: { limitPerPeriod: 10, periodSec: 0.5 } });
  await client.registerQueue('keyed', { partitionQueue: true });

  const enqueue = (queueName: string, count: number, queuePartitionKey?: string) =>
    range(count).map((n) =>
      client.enqueue({ queueName, queuePartitionKey, workflowName: 'job' }, queuePartitionKey ?? queueName, n),
    );
  const keys = ['key-a', 'key-b', 'key-c', 'key-d'];
  const handles = await Promise.all([
    ...enqueue('global', 150),
    ...enqueue('worker', 200),
    ...enqueue('rated', 80),
    ...keys.flatMap((key) => enqueue('keyed', 30, key)),
  ]);

  await until(async () => (await db.query('select from holdfast.outcomes')).length > 60);
  const [victim] = workers;
  await until(async () => {
    victim.pause();
    const held = await db.query(`select from holdfast.runs where executor = $1 and owner is not null`, [
      `worker-${victim.pid}`,
    ]);
    return held.length > 2 || victim.resume();
  }, 'the victim to be frozen with work in hand');
  await victim.kill();
  await Promise.all(handles.map((handle) => handle.getResult()));

  const running = new Map<string, { lane: string; pid: number }>();
  const peaks: Record<string, number> = {};
  const begun: Record<string, number[]> = {};
  const events = trace();
  const victimsLast = events.findLastIndex(({ pid }) => pid === victim.pid);
  for (const [index, { event, lane, number, pid }] of events.entries()) {
    if (event === 'end') running.delete(`${lane} ${number}`);
    else {
      running.set(`${lane} ${number}`, { lane, pid });
      if (begun[lane]?.at(-1) !== number) (begun[lane] ??= []).push(number);
      const together = [...running.values()].filter(
        (other) => other.lane === lane && (lane !== 'worker' || other.pid === pid),
      );
      peaks[lane] = Math.max(peaks[lane] ?? 0, together.length);
    }
    if (index === victimsLast) for (const [key, run] of running) if (run.pid === victim.pid) running.delete(key);
  }
  expect(peaks).toMatchObject({ global: 4, worker: 2, ...Object.fromEntries(keys.map((key) => [key, 1])) });
  for (const key of keys) expect(begun[key]).toEqual(range(30));
  expect(new Set(events.map(({ pid }) => pid)).size).toBe(3);

  const statuses = await client.listWorkflows();
  const starts = statuses
    .filter((status) => status.queueName === 'rated')
    .map((status) => status.dequeuedAt!)
    .sort((a, b) => a - b);
  for (let n = 10; n < starts.length; n++) expect(starts[n] - starts[n - 10]).toBeGreaterThanOrEqual(500);
  expect(statuses.some((status) => status.recoveryAttempts > 0)).toBe(true);
  expect(
    await db.query('select count(*)::int as rows, count(distinct workflow)::int as workflows from effects'),
  ).toEqual([{ rows: handles.length, workflows: handles.length }]);
});
