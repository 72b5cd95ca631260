const assert = require('node:assert/strict');
const { serve } = require('../lib/child');
const { launch, sdk } = require('../lib/engine');
const { percentile } = require('../lib/measure');

const { DBOS } = sdk;

const increment = DBOS.registerStep(async (n) => n + 1, { name: 'increment' });
const threeSteps = DBOS.registerWorkflow(async (n) => increment(await increment(await increment(n))), {
  name: 'threeSteps',
});

async function callFor(callers, seconds) {
  const latencies = [];
  const begin = performance.now();
  const caller = async () => {
    for (let start = performance.now(); start - begin < seconds * 1000; start = performance.now()) {
      const n = latencies.length;
      assert.equal(await threeSteps(n), n + 3);
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return { rate: (latencies.length * 1000) / (performance.now() - begin), 'p99 ms': percentile(latencies, 0.99) };
}

serve({
  launch,
  async run(callers, seconds) {
    await callFor(callers, Math.min(2, seconds));
    return callFor(callers, seconds);
  },
});
