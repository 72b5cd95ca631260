// One Apache Kafka node in KRaft mode, on loopback, with its data in a temporary folder.
const { spawn } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { createServer } = require('node:net');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { installKafka, KafkaUnavailable } = require('./jars');

const HOST = '127.0.0.1';
const JVM = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Djava.net.preferIPv4Stack=true'];
const QUIET = [
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
];

const settings = (directory, port, controllerPort) => `
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://${HOST}:${port},CONTROLLER://${HOST}:${controllerPort}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@${HOST}:${controllerPort}
log.dirs=${join(directory, 'data').replaceAll('\\', '/')}
log.cleaner.dedupe.buffer.size=8388608
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=250
broker.session.timeout.ms=4000
`;

/** As many loopback ports as are wanted, all free at this moment. 0 stands for any. */
async function freePorts(wanted) {
  const probes = wanted.map((port) => createServer().listen(port, HOST));
  try {
    await Promise.all(probes.map((probe) => once(probe, 'listening')));
    return probes.map((probe) => probe.address().port);
  } finally {
    await Promise.all(probes.map((probe) => new Promise((closed) => probe.close(closed))));
  }
}

class Broker {
  #running;
  #abandon = () => {
    this.#running?.child.kill('SIGKILL');
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
  };

  constructor(kafka, port, controllerPort) {
    this.kafka = kafka;
    /** The addresses for a client's `brokers`. */
    this.brokers = [`${HOST}:${port}`];
    this.directory = mkdtempSync(join(tmpdir(), 'holdfast-kafka-'));
    this.configFile = join(this.directory, 'server.properties');
    writeFileSync(this.configFile, settings(this.directory, port, controllerPort));
    process.on('exit', this.#abandon);
  }

  /** Resolves with the JVM's last output when it ends. */
  get exited() {
    return this.#running?.exited;
  }

  async format() {
    const clusterID = `--cluster-id=${randomBytes(16).toString('base64url')}`;
    const { child, exited } = this.#java('kafka.tools.StorageTool', 'format', clusterID, '--config', this.configFile);
    const output = await exited;
    if (child.exitCode !== 0) throw new Error(`Kafka could not format its storage:\n${output}`);
  }

  /** Starts it, on the same address and data as before, and waits until it serves clients. */
  async start() {
    await this.stop();
    const { child, exited, output } = this.#java('kafka.Kafka', this.configFile);
    await new Promise((resolve, reject) => {
      child.stderr.on('data', () => output().includes('Kafka Server started') && resolve());
      exited.then((printed) => reject(new Error(`Kafka ended while starting:\n${printed}`)));
    });
  }

  /** Shuts it down: cleanly, or with 'SIGKILL' as in a crash. */
  async stop(signal = 'SIGTERM') {
    this.#running?.child.kill(signal);
    await this.exited;
  }

  async restart(signal) {
    await this.stop(signal);
    await this.start();
  }

  /** Ends it and deletes its data. */
  async close() {
    await this.stop('SIGKILL');
    this.#abandon();
    process.off('exit', this.#abandon);
  }

  #java(...args) {
    const { java, classPath } = this.kafka;
    const child = spawn(java, [...JVM, ...QUIET, '-cp', classPath, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
    let printed = '';
    const keep = (text) => (printed = printed.slice(-8000) + text);
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', keep);
    child.on('error', (error) => keep(error.message));
    const exited = new Promise((resolve) => child.on('close', () => resolve(printed)));
    return (this.#running = { child, exited, output: () => printed });
  }
}

/** Starts a broker of the caller's own, on `port` or else any. Throws `KafkaUnavailable` without Java or the jars. */
async function startBroker({ port = 0 } = {}) {
  const broker = new Broker(await installKafka(), ...(await freePorts([port, 0])));
  try {
    await broker.format();
    await broker.start();
    return broker;
  } catch (error) {
    await broker.close();
    throw error;
  }
}

/** The addresses in KAFKA_BROKERS, if it is set. */
function givenBrokers() {
  return process.env.KAFKA_BROKERS?.match(/[^,\s]+/g) ?? undefined;
}

/** The brokers that KAFKA_BROKERS names, or else a new one. `close` ends only one that was started here. */
async function obtainBroker() {
  const brokers = givenBrokers();
  return brokers ? { brokers, close: async () => {} } : startBroker();
}

module.exports = { givenBrokers, KafkaUnavailable, obtainBroker, startBroker };
