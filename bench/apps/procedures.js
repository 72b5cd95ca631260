const assert = require('node:assert');
const { createTestingRuntime, StoredProcedure } = require('../..');
const { serve } = require('../lib/child');
const { median } = require('../lib/measure');

const { BENCH_URL, BENCH_WHERE } = process.env;

class Bank {
  /** Reads and raises five balances of the caller's own, and returns their earlier sum. */
  static async credit(ctx, caller) {
    let sum = 0;
    for (let id = caller * 5; id < caller * 5 + 5; id++) {
      const [{ balance }] = (await ctx.query('select balance from accounts where id = $1', [id])).rows;
      await ctx.query('update accounts set balance = $1 where id = $2', [balance + 1, id]);
      sum += balance;
    }
    return sum;
  }

  static async where(ctx) {
    const [{ sent }] = (await ctx.query('select current_query() as sent')).rows;
    return sent.includes('holdfast_procedures') ? 'database' : 'process';
  }
}

for (const key of ['credit', 'where']) {
  const method = Object.getOwnPropertyDescriptor(Bank, key);
  // In so small a table, serializable transactions would conflict and the retries would be measured.
  StoredProcedure({ isolationLevel: 'READ COMMITTED', executeLocally: BENCH_WHERE === 'process' })(Bank, key, method);
  Object.defineProperty(Bank, key, method);
}

async function run(callers, seconds) {
  const runtime = await createTestingRuntime([Bank], { databaseUrl: BENCH_URL, logLevel: 'error' });
  assert.equal(await runtime.invoke(Bank).where(), BENCH_WHERE);
  const warmAt = performance.now() + 1000;
  const latencies = [];
  const loop = async (_, caller) => {
    for (let done = 0, start; (start = performance.now()) < warmAt + seconds * 1000; done++) {
      assert.equal(await runtime.invoke(Bank).credit(caller), done * 5);
      if (start >= warmAt) latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: callers }, loop));
  await runtime.destroy();
  return { rate: latencies.length / seconds, 'median ms': median(latencies) };
}

serve({ run });
