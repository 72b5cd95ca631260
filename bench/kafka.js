// Kafka: messages a second beside DBOS's receiver, and Holdfast's memory while it works off a large backlog.
const { randomUUID } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { Connection } = require('../dist/src/kafka/client/connection');
const { createLogger } = require('../dist/src/telemetry/logger');
const { obtainBroker } = require('../scripts/kafka/broker');
const { withChild } = require('./lib/child');
const { benchmark, compare, format } = require('./lib/measure');

const app = require.resolve('./apps/kafka');
const MESSAGES = Number(process.env.BENCH_MESSAGES ?? 30_000);
const LARGE = Number(process.env.BENCH_LARGE ?? 1_000_000);
const PARTITIONS = 6;

/** Gives `use` a topic that holds `count` messages of about 100 bytes, on the one broker that all contestants use. */
async function withTopic(count, use) {
  const broker = await obtainBroker();
  const { brokers } = broker;
  const connection = new Connection({ brokers, retry: { retries: 20 } }, createLogger('silent'));
  const [admin, producer] = [connection.kafka.admin(), connection.kafka.producer()];
  const topic = `bench-${randomUUID()}`;
  try {
    await Promise.all([admin.connect(), producer.connect()]);
    await admin.createTopics({ topics: [{ topic, numPartitions: PARTITIONS }], waitForLeaders: false });
    // Until each partition has a leader, kafkajs would repeat whole sends, and the topic would hold messages twice.
    const notYet = (error) => (error.retriable ? sleep(100) : Promise.reject(error));
    while (!(await admin.fetchTopicOffsets(topic).catch(notYet)));
    const message = (n) => ({ partition: n % PARTITIONS, value: JSON.stringify({ n, text: 'x'.repeat(80) }) });
    for (let sent = 0; sent < count; sent += 3000) {
      const messages = Array.from({ length: Math.min(3000, count - sent) }, (_, index) => message(sent + index));
      await producer.send({ topic, messages });
    }
    await use({ brokers, topic, count });
    await admin.deleteTopics({ topics: [topic] });
  } finally {
    connection.sever();
    await broker.close();
  }
}

/** Has a fresh process of an engine read the whole topic, in a new group and into an empty database. */
function consume(postgres, engine, name, options) {
  return postgres.withDatabase((url) =>
    withChild(app, { BENCH_ENGINE: engine, BENCH_URL: url }, (call) =>
      call(name, { ...options, groupId: randomUUID() }),
    ),
  );
}

// Exiting ends the broker too.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

benchmark({
  throughput: (postgres) =>
    withTopic(MESSAGES, (topic) =>
      compare(`${format(MESSAGES)} messages in ${PARTITIONS} partitions, one-step workflows`, 'a second', {
        Holdfast: () => consume(postgres, 'holdfast', 'throughput', topic),
        'DBOS 5.3': () => consume(postgres, 'dbos', 'throughput', topic),
        'DBOS 5.3, queue polled every 10 ms': () =>
          consume(postgres, 'dbos', 'throughput', { ...topic, fastPolling: true }),
      }),
    ),

  memory: (postgres) =>
    withTopic(LARGE, async (topic) => {
      const { samples, peakResident } = await consume(postgres, 'holdfast', 'memory', topic);
      console.log(`\nHoldfast's heap and buffers after each tenth of a backlog of ${format(LARGE)} messages`);
      console.log(`  ${samples.map(format).join(', ')} MB  (resident at most ${format(peakResident)} MB)`);
    }),
});
