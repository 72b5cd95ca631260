const assert = require('node:assert/strict');
const { peakMegabytes } = require('./memory');
const { percentile, WARM_UP } = require('./measure');

/** Keeps `callers` calls of `action` under way for some seconds, and lets the last ones finish. Each gets a new number. */
async function callFor(callers, seconds, action) {
  const latencies = [];
  const begin = performance.now();
  let next = 0;
  const caller = async () => {
    for (let start = performance.now(); start - begin < seconds * 1000; start = performance.now()) {
      await action(next++);
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return { count: next, rate: (next * 1000) / (performance.now() - begin), p99: percentile(latencies, 0.99) };
}

/** The rate and latency of `action` after a warm-up. */
async function measureCalls(callers, seconds, action) {
  await callFor(callers, WARM_UP, action);
  const { rate, p99 } = await callFor(callers, seconds, action);
  return { rate, 'p99 ms': p99 };
}

/** What a contestant serves, given its workflow that adds one in each of three steps. */
function threeStepCalls(threeSteps) {
  const checked = async (n) => assert.equal(await threeSteps(n), n + 3);
  return {
    run: async (callers, seconds) => ({
      ...(await measureCalls(callers, seconds, checked)),
      'peak RSS MiB': peakMegabytes(process.pid),
    }),
    /** Runs without a warm-up and gives the number of workflows. */
    count: async (callers, seconds) => (await callFor(callers, seconds, checked)).count,
  };
}

module.exports = { measureCalls, threeStepCalls };
