// Runs the demo on the brokers in KAFKA_BROKERS, or else on one that it starts and stops.
const { givenBrokers, obtainBroker } = require('../../scripts/kafka/broker');

async function main() {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  if (!givenBrokers()) console.log('Starting Kafka...');
  const broker = await obtainBroker();
  process.env.KAFKA_BROKERS = broker.brokers.join();
  // Topics of its own keep each run apart from the earlier ones.
  process.env.TOPIC_PREFIX = `example-${Date.now()}`;
  process.chdir(__dirname);
  try {
    await require('./dist/demo').demo();
  } finally {
    await broker.close();
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
