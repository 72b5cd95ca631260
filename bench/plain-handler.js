// Compares a plain Holdfast handler with the same route on hand-written Koa, with @koa/router, @koa/cors and
// @koa/bodyparser. Build first.
//
//   node bench/plain-handler.js [--rounds 7] [--seconds 3] [--connections 64]
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { parseArgs } = require('node:util');
const autocannon = require('autocannon');

const SIDES = ['koa', 'holdfast'];
/** The share of Koa's requests a second below which the run fails. */
const REQUIRED_SHARE = 0.8;

const WORKLOADS = {
  'GET with a placeholder and a query': {
    path: '/greetings/Ada?times=2',
    expectBody: '{"greeting":"Hello, Ada","times":2}',
  },
  'POST with JSON, from another origin': {
    path: '/quotes',
    method: 'POST',
    headers: { 'content-type': 'application/json', origin: 'https://shop.example' },
    body: '{"sku":"book","quantity":2}',
    expectBody: '{"sku":"book","cents":2400}',
  },
};

/** The server runs in `directory`, where Holdfast keeps its embedded database unless DATABASE_URL is set. */
function startServer(side, directory) {
  const child = fork(join(__dirname, 'plain-handler-server.js'), [side], { cwd: directory });
  const exited = once(child, 'exit');
  const nextMessage = async () => {
    const ended = exited.then(() => Promise.reject(new Error(`The ${side} server ended.`)));
    return (await Promise.race([once(child, 'message'), ended]))[0];
  };
  return {
    port: nextMessage(),
    async cpuMicroseconds() {
      child.send('cpu');
      const { user, system } = await nextMessage();
      return user + system;
    },
    stop() {
      if (child.connected) child.disconnect();
      return exited;
    },
  };
}

async function measure(server, { path, ...workload }, { seconds, connections }) {
  const url = `http://127.0.0.1:${await server.port}${path}`;
  const cpuBefore = await server.cpuMicroseconds();
  const result = await autocannon({ url, duration: seconds, connections, ...workload });
  const cpu = (await server.cpuMicroseconds()) - cpuBefore;
  const wrong = result.errors + result.non2xx + result.mismatches;
  if (wrong > 0 || result['2xx'] === 0)
    throw new Error(`${url} gave ${wrong} wrong answers and ${result['2xx']} in all.`);
  return { rate: result['2xx'] / result.duration, cpu: cpu / result['2xx'] };
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Prints one workload's figures and gives Holdfast's share of Koa's rate. */
async function compare(servers, name, options) {
  const samples = { koa: [], holdfast: [] };
  // Round 0 warms up. The order alternates, so that drift in the machine's speed falls on both sides alike.
  for (let round = 0; round <= options.rounds; round++) {
    for (const side of round % 2 ? SIDES : SIDES.toReversed()) {
      const sample = await measure(servers[side], WORKLOADS[name], options);
      if (round > 0) samples[side].push(sample);
    }
  }
  console.log(`\n${name}`);
  for (const side of SIDES) {
    const rates = samples[side].map(({ rate }) => Math.round(rate));
    const cpu = median(samples[side].map((sample) => sample.cpu)).toFixed(1);
    const spread = `${Math.min(...rates)} to ${Math.max(...rates)}`;
    console.log(`  ${side.padEnd(8)} ${Math.round(median(rates))} requests/s (${spread}), ${cpu} µs of CPU each`);
  }
  const share = median(samples.holdfast.map(({ rate }, round) => rate / samples.koa[round].rate));
  console.log(`  Holdfast serves ${(share * 100).toFixed(1)}% of Koa's rate (the median of the rounds' ratios)`);
  return share;
}

function readOptions() {
  const defaults = { rounds: '7', seconds: '3', connections: '64' };
  const flags = Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: value }]);
  const given = Object.entries(parseArgs({ options: Object.fromEntries(flags) }).values);
  for (const [name, value] of given) {
    if (!/^[1-9]\d*$/.test(value)) throw new Error(`--${name} must be a whole number above 0, not ${value}.`);
  }
  return Object.fromEntries(given.map(([name, value]) => [name, Number(value)]));
}

async function main() {
  const options = readOptions();
  const directory = mkdtempSync(join(tmpdir(), 'holdfast-bench-'));
  const servers = Object.fromEntries(SIDES.map((side) => [side, startServer(side, directory)]));
  try {
    await Promise.all(SIDES.map((side) => servers[side].port));
    for (const name of Object.keys(WORKLOADS)) {
      if ((await compare(servers, name, options)) >= REQUIRED_SHARE) continue;
      console.log(`  That is below the required ${REQUIRED_SHARE * 100}%.`);
      process.exitCode = 1;
    }
  } finally {
    await Promise.all(SIDES.map((side) => servers[side].stop()));
    rmSync(directory, { recursive: true, force: true });
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
