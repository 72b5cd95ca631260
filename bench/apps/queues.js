const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { serve } = require('../lib/child');
const { launch, sdk } = require('../lib/engine');
const { median, percentile } = require('../lib/measure');

const { DBOS } = sdk;

let onStep = () => {};
const double = DBOS.registerStep(
  async (n) => {
    onStep();
    return n * 2;
  },
  { name: 'double' },
);
const job = DBOS.registerWorkflow((n) => double(n), { name: 'job' });

/** Calls `action` for 0 to count - 1, with `callers` calls under way at a time. */
async function forEach(count, callers, action) {
  let next = 0;
  const caller = async () => {
    while (next < count) await action(next++);
  };
  await Promise.all(Array.from({ length: callers }, caller));
}

async function enqueueAndDrain(count) {
  const begin = performance.now();
  const handles = [];
  const allRan = stepsRun(count);
  await forEach(count, 256, async (n) => (handles[n] = await DBOS.startWorkflow(job, { queueName: 'jobs' })(n)));
  // Thousands of waiting handles would measure how an engine polls for results, so the end is found more cheaply.
  await allRan;
  while ((await DBOS.listQueuedWorkflows({ queueName: 'jobs', limit: 1 })).length > 0) await sleep(2);
  const rate = (count * 1000) / (performance.now() - begin);
  await forEach(count, 64, async (n) => assert.equal(await handles[n].getResult(), n * 2));
  return rate;
}

function stepsRun(count) {
  return new Promise((resolve) => (onStep = () => --count === 0 && resolve()));
}

serve({
  launch,
  async throughput(count) {
    await DBOS.registerQueue('jobs', { minPollingIntervalMs: 10 });
    await enqueueAndDrain(Math.min(count, 1000));
    return enqueueAndDrain(count);
  },
  async latency(samples) {
    await DBOS.registerQueue('jobs');
    const latencies = [];
    for (let n = -1; n < samples; n++) {
      await sleep(50 + Math.random() * 200);
      const started = stepsRun(1).then(() => performance.now());
      const begin = performance.now();
      const handle = await DBOS.startWorkflow(job, { queueName: 'jobs' })(n);
      if (n >= 0) latencies.push((await started) - begin);
      assert.equal(await handle.getResult(), n * 2);
    }
    return { median: median(latencies), 'p90 ms': percentile(latencies, 0.9) };
  },
  /** Leaves work in a queue that nobody serves, or with `finish` runs it to its end. */
  async fill(count, { partitions, finish }) {
    await DBOS.registerQueue('jobs', { partitionQueue: partitions > 0, workerConcurrency: 0 });
    const params = (n) => ({
      queueName: 'jobs',
      enqueueOptions: { queuePartitionKey: partitions ? `key-${n % partitions}` : undefined },
    });
    await forEach(count, 1000, (n) => (finish ? job(n) : DBOS.startWorkflow(job, params(n))(n)));
  },
  /** The rate at which the queue's first `count` workflows run, once it is opened. */
  async drain(count) {
    const queue = await DBOS.retrieveQueue('jobs');
    const allRan = stepsRun(count);
    const begin = performance.now();
    await queue.setWorkerConcurrency(undefined);
    await allRan;
    const rate = (count * 1000) / (performance.now() - begin);
    await queue.setWorkerConcurrency(0);
    return rate;
  },
});
