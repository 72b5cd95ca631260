// Queues: throughput and latency beside DBOS, and how Holdfast's drain rate holds up as its tables grow.
const { bothEngines, withApp } = require('./lib/contestants');
const { benchmark, compare } = require('./lib/measure');

const app = require.resolve('./apps/queues');
const LARGE = Number(process.env.BENCH_LARGE ?? 1_000_000);
const DRAINED = 30_000;

/** Compares the drain rate after each of `preparations` with that of a plain queue in an otherwise empty database. */
function compareDrains(postgres, preparations) {
  const all = { 'Nothing else stored': (call) => call('fill', DRAINED, {}), ...preparations };
  const drainAfter = (prepare) => () =>
    withApp(postgres, app, 'holdfast', async (call) => {
      await call('fill', 5000, { finish: true });
      await prepare(call);
      return call('drain', DRAINED);
    });
  const contestants = Object.entries(all).map(([name, prepare]) => [name, drainAfter(prepare)]);
  return compare(
    `Drain ${DRAINED.toLocaleString('en')} one-step workflows`,
    'a second',
    Object.fromEntries(contestants),
  );
}

benchmark({
  throughput: (postgres) =>
    compare(
      'Enqueue and drain 5,000 one-step workflows, polling every 10 ms',
      'a second',
      bothEngines(postgres, app, (call) => call('throughput', 5000)),
    ),

  latency: (postgres) =>
    compare(
      'From enqueue to the first step, on an idle queue with default settings',
      'ms',
      bothEngines(postgres, app, (call) => call('latency', 15)),
    ),

  scale: (postgres) =>
    compareDrains(postgres, {
      [`A backlog of ${LARGE.toLocaleString('en')}`]: (call) => call('fill', LARGE, {}),
      [`${LARGE.toLocaleString('en')} finished workflows`]: async (call) => {
        await call('fill', LARGE, { finish: true });
        await call('fill', DRAINED, {});
      },
    }),

  partitions: (postgres) =>
    compareDrains(postgres, { '10,000 partitions': (call) => call('fill', DRAINED, { partitions: 10_000 }) }),
});
