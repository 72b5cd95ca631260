const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { serve } = require('../lib/child');
const { isHoldfast, launch, sdk } = require('../lib/engine');
const { query } = require('../lib/postgres');

const { DBOS } = sdk;

let onStep = () => {};
const note = DBOS.registerStep(async (n) => void onStep(n), { name: 'note' });

class Inbox {
  static async receive(_topic, _partition, message) {
    // DBOS stores buffers as JSON, which Buffer.from reads too.
    await note(JSON.parse(Buffer.from(message.value)).n);
  }
}

/** Makes Inbox.receive a consumer with each engine's default settings. Decorators are applied as a compiler would. */
function declare(brokers, topic, groupId, queueName) {
  if (!isHoldfast) {
    const { KafkaReceiver } = require('@dbos-inc/kafkajs-receive');
    const workflow = DBOS.registerWorkflow(Inbox.receive, { name: 'receive' });
    const options = { name: 'receive', config: { groupId }, queueName };
    return new KafkaReceiver({ brokers, logLevel: 0 }).registerConsumer(workflow, topic, options);
  }
  const descriptor = Object.getOwnPropertyDescriptor(Inbox, 'receive');
  DBOS.workflow()(Inbox, 'receive', descriptor);
  sdk.KafkaConsume(topic, { groupId }, queueName)(Inbox, 'receive', descriptor);
  Object.defineProperty(Inbox, 'receive', descriptor);
  sdk.Kafka({ brokers })(Inbox);
}

/** Resolves when each of `count` messages has had its step and all workflows have ended. `onProgress` gets the tally. */
async function consumeAll(count, onProgress) {
  const seen = new Uint8Array(count);
  let done = 0;
  await new Promise((resolve) => {
    onStep = (n) => {
      seen[n]++;
      onProgress(++done);
      if (done === count) resolve();
    };
  });
  while ((await DBOS.listQueuedWorkflows({ limit: 1 })).length > 0) await sleep(2);
  assert.ok(
    seen.every((times) => times === 1),
    'Each message must run once.',
  );
}

async function checkStored(count) {
  const table = isHoldfast ? 'holdfast.outcomes' : 'dbos.workflow_status';
  const [row] = await query(process.env.BENCH_URL, `select count(*)::integer from ${table} where status = 'SUCCESS'`);
  assert.equal(row.count, count);
}

function memoryMB() {
  global.gc();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

serve({
  /** Messages a second, from the first step to the end of the last workflow. Joining the group is not counted. */
  async throughput({ brokers, topic, groupId, count, fastPolling }) {
    declare(brokers, topic, groupId, fastPolling ? 'messages' : undefined);
    let begin;
    const consumed = consumeAll(count, () => (begin ??= performance.now()));
    await launch();
    if (fastPolling) await DBOS.registerQueue('messages', { minPollingIntervalMs: 10 });
    await consumed;
    const rate = (count * 1000) / (performance.now() - begin);
    await checkStored(count);
    return rate;
  },

  /** Live memory after each tenth of a backlog. */
  async memory({ brokers, topic, groupId, count }) {
    declare(brokers, topic, groupId);
    const samples = [];
    const consumed = consumeAll(count, (done) => done % Math.floor(count / 10) === 0 && samples.push(memoryMB()));
    await launch();
    await consumed;
    await checkStored(count);
    return { samples, peakResident: process.resourceUsage().maxRSS / 1024 };
  },
});
