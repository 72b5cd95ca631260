// Runs a Kafka broker on loopback until Ctrl-C. Usage: npm run kafka [-- <port>]
const { startBroker } = require('./kafka/broker');

const USUAL_PORT = 9092;

async function start(port) {
  if (port === undefined) {
    return startBroker({ port: USUAL_PORT }).catch((error) => {
      if (error.code !== 'EADDRINUSE') throw error;
      return startBroker();
    });
  }
  if (!/^\d+$/.test(port) || port > 65535) throw new Error(`The port must be a number up to 65535, not "${port}".`);
  return startBroker({ port: Number(port) });
}

async function main() {
  // Exiting ends the broker and deletes its data.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0));
  const broker = await start(process.argv[2]);
  console.log(`Kafka is running. Ctrl-C stops it and deletes its data.\nKAFKA_BROKERS=${broker.brokers}`);
  throw new Error(`Kafka ended:\n${await broker.exited}`);
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
