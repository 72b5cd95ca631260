// Gets Apache Kafka's jars through Maven, once, into the user's cache.
const { execFile } = require('node:child_process');
const { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { homedir } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');

const run = promisify(execFile);

const KAFKA_VERSION = '4.4.0';
const OLDEST_JAVA = 17;

// Kafka brings no logging back end, and without one a broker that fails does not say why.
const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>holdfast</groupId>
  <artifactId>broker</artifactId>
  <version>0</version>
  <dependencies>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-api</artifactId><version>2.0.17</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>2.0.17</version></dependency>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${KAFKA_VERSION}</version></dependency>
  </dependencies>
</project>
`;

/** This machine lacks something that a broker needs. The message is one line. */
class KafkaUnavailable extends Error {}

const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';

async function requireJava() {
  const { stderr = '' } = await run(java, ['-version']).catch(() => ({}));
  const version = Number(/version "(\d+)/.exec(stderr)?.[1]);
  if (version >= OLDEST_JAVA) return;
  throw new KafkaUnavailable(`Kafka needs Java ${OLDEST_JAVA} or later: install it, or set JAVA_HOME.`);
}

async function download(cache, jars) {
  console.error(`Downloading Kafka ${KAFKA_VERSION} to ${jars} ...`);
  mkdirSync(cache, { recursive: true });
  const staging = mkdtempSync(join(cache, 'download-'));
  try {
    writeFileSync(join(staging, 'pom.xml'), POM);
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    const options = { cwd: staging, shell: process.platform === 'win32' };
    await run('mvn', ['--batch-mode', '--quiet', goal, '-DoutputDirectory=jars'], options).catch((error) => {
      if (error.code === 'ENOENT') throw new KafkaUnavailable('Downloading Kafka needs Maven: put mvn on the PATH.');
      const reason = /\[ERROR\] (.*)/.exec(error.stdout)?.[1] ?? error.message.split('\n')[0];
      throw new KafkaUnavailable(`Maven could not download Kafka: ${reason}`);
    });
    // The folder appears whole or not at all, also when two downloads race.
    renameSync(join(staging, 'jars'), jars);
  } catch (error) {
    if (!existsSync(jars)) throw error;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** The Java command and class path that run Kafka. Throws `KafkaUnavailable` if they cannot be had. */
async function installKafka() {
  await requireJava();
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'holdfast');
  const jars = join(cache, `kafka-${KAFKA_VERSION}`);
  if (!existsSync(jars)) await download(cache, jars);
  return { java, classPath: join(jars, '*') };
}

module.exports = { installKafka, KafkaUnavailable };
