const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { serve } = require('../lib/child');
const { isHoldfast, launch, sdk } = require('../lib/engine');

const { DBOS, DBOSClient } = sdk;

/** A time that two processes on one machine agree on, finer than Date.now. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

let asleep = 0;
const sleeper = DBOS.registerWorkflow(
  async () => {
    asleep++;
    await DBOS.sleep(86_400_000);
  },
  { name: 'sleeper' },
);
// Reading the clock here is no part of a real workflow, but it is the moment that is measured.
const receiver = DBOS.registerWorkflow(async () => -(await DBOS.recv('go', 3600)) + now(), { name: 'receiver' });
const napper = DBOS.registerWorkflow(
  async (ms) => {
    const due = (await DBOS.runStep(async () => now(), { name: 'begin' })) + ms;
    await DBOS.sleep(ms);
    return now() - due;
  },
  { name: 'napper' },
);

let reachedEnd = () => {};
const long = DBOS.registerWorkflow(
  async (steps) => {
    let sum = 0;
    for (let done = 0; done < steps; done++) sum += await DBOS.runStep(async () => 1, { name: 'one' });
    reachedEnd(sum);
    await DBOS.recv('never', 3600);
  },
  { name: 'long' },
);
const untilEnd = () => new Promise((resolve) => (reachedEnd = resolve));

// Each engine has its own copy of the driver.
const { Client } = require(isHoldfast ? require.resolve('pg', { paths: [`${__dirname}/../..`] }) : 'pg');
let queries = 0;
const { query } = Client.prototype;
Client.prototype.query = function (...args) {
  queries++;
  return query.apply(this, args);
};

function heap() {
  global.gc();
  global.gc();
  return process.memoryUsage().heapUsed;
}

async function queriesWhileIdle(seconds) {
  const before = queries;
  await sleep(seconds * 1000);
  assert.ok(queries > before, 'The count of queries sees none at all.');
  return (queries - before) / seconds;
}

let client;

serve({
  launch,
  async sleepers(count) {
    await sleep(4000);
    const idleWithNone = await queriesWhileIdle(10);
    const before = heap();
    let started = 0;
    const caller = async () => {
      while (started++ < count) await DBOS.startWorkflow(sleeper)();
    };
    await Promise.all(Array.from({ length: 256 }, caller));
    await sleep(6000);
    assert.equal(asleep, count);
    const bytes = (heap() - before) / count;
    return { bytes, 'idle queries a second': await queriesWhileIdle(10), 'with none asleep': idleWithNone };
  },
  async startReceivers(count) {
    const handles = await Promise.all(Array.from({ length: count }, () => DBOS.startWorkflow(receiver)()));
    return handles.map((handle) => handle.workflowID);
  },
  /** Runs in a second process. Gives the time from before each send until the workflow had the message. */
  async send(ids) {
    client ??= await DBOSClient.create({ systemDatabaseUrl: process.env.BENCH_URL });
    const latencies = [];
    for (const id of ids) {
      await client.send(id, now(), 'go');
      await sleep(40);
      latencies.push(await client.retrieveWorkflow(id).getResult());
    }
    return latencies;
  },
  naps: (count, ms) => Promise.all(Array.from({ length: count }, (_, n) => napper(ms + n * 17))),
  /** The time from resuming a workflow until replay has brought it back to where it was. */
  async resume(steps) {
    const ranThrough = untilEnd();
    const { workflowID } = await DBOS.startWorkflow(long)(steps);
    await ranThrough;
    await DBOS.cancelWorkflow(workflowID);
    await sleep(200);
    const replayed = untilEnd();
    const begin = now();
    await DBOS.resumeWorkflow(workflowID);
    assert.equal(await replayed, steps);
    return now() - begin;
  },
});
