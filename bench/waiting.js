// What waiting costs, and how soon a workflow that waits goes on.
const { setTimeout: sleep } = require('node:timers/promises');
const { withChild } = require('./lib/child');
const { withApp } = require('./lib/contestants');
const { benchmark, compare, median, percentile } = require('./lib/measure');
const { query } = require('./lib/postgres');

const app = require.resolve('./apps/waiting');
const onHoldfast = (postgres, use) => () => withApp(postgres, app, 'holdfast', use);
const summary = (times) => ({ median: median(times), 'worst ms': percentile(times, 1) });

const loadedCount = async (url) => (await query(url, 'select count(owner)::int as n from holdfast.runs'))[0].n;

function sendLatency(postgres, unloaded) {
  return onHoldfast(postgres, (call, url) =>
    withChild(app, { BENCH_ENGINE: 'holdfast', BENCH_URL: url }, async (callSender) => {
      await callSender('send', await call('startReceivers', 5));
      const ids = await call('startReceivers', 30);
      while (unloaded && (await loadedCount(url)) > 0) await sleep(100);
      return summary(await callSender('send', ids));
    }),
  );
}

benchmark({
  sleepers: (postgres) =>
    compare(
      'Heap for each workflow that sleeps for a day',
      'bytes',
      {
        'Holdfast, 100,000 asleep': onHoldfast(postgres, (call) => call('sleepers', 100_000)),
        'DBOS 5.3, 10,000 asleep': () => withApp(postgres, app, 'dbos', (call) => call('sleepers', 10_000)),
      },
      1,
    ),

  messages: (postgres) =>
    compare('From a send in another process until the workflow has the message', 'ms', {
      Loaded: sendLatency(postgres, false),
      Unloaded: sendLatency(postgres, true),
    }),

  timers: (postgres) =>
    compare('How late a sleep ends', 'ms', {
      'Loaded (1 s)': onHoldfast(postgres, async (call) => summary(await call('naps', 50, 1000))),
      'Unloaded (6 s)': onHoldfast(postgres, async (call) => summary(await call('naps', 50, 6000))),
    }),

  replay: (postgres) =>
    compare('Resuming a long workflow', 'ms', {
      '100,000 steps': onHoldfast(postgres, (call) => call('resume', 100_000)),
      '10,000 steps': onHoldfast(postgres, (call) => call('resume', 10_000)),
    }),
});
