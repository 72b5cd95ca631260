const { appendFileSync } = require('node:fs');
const { cpus, totalmem } = require('node:os');
const { startPostgres } = require('./postgres');

/** How often each contestant runs. */
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
/** How long a timed run lasts. */
const SECONDS = Number(process.env.BENCH_SECONDS ?? 5);
/** How long a contestant works before it is timed. On two cores, V8 needs about six seconds to compile a server. */
const WARM_UP = Number(process.env.BENCH_WARM_UP ?? 8);
/** Set by run.js: a file that gets one line of JSON for each comparison. */
const RESULTS = process.env.BENCH_RESULTS;

/** The value below which a share `p` of the values lie. */
function percentile(values, p) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * p))];
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const format = (value) => value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 });

/**
 * Runs each contestant once a round, in turn, so that all meet the same noise, and prints the medians and their spread.
 * A contestant gives a number, or an object of numbers whose first is the one compared. Returns the medians by name.
 */
async function compare(title, unit, contestants, rounds = ROUNDS) {
  const results = new Map(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contestants)) {
      const result = await run();
      results.get(name).push(typeof result === 'number' ? { result } : result);
    }
  }
  console.log(`\n${title}`);
  const medians = {};
  const rows = [];
  for (const [name, runs] of results) {
    const [main, ...others] = Object.keys(runs[0]);
    const values = runs.map((run) => run[main]);
    medians[name] = median(values);
    const [min, max] = [Math.min(...values), Math.max(...values)];
    rows.push({ name, median: medians[name], min, max });
    const [first] = Object.keys(medians);
    const notes = [
      `${format(min)} to ${format(max)}`,
      ...others.map((key) => `${key} ${format(median(runs.map((run) => run[key])))}`),
      ...(name === first ? [] : [`${first} is ${format(medians[first] / medians[name])} times this`]),
    ];
    console.log(`  ${name.padEnd(34)} ${format(medians[name]).padStart(9)} ${unit}  (${notes.join('; ')})`);
  }
  if (RESULTS) appendFileSync(RESULTS, `${JSON.stringify({ title, unit, rows })}\n`);
  return medians;
}

/** The software and hardware that the figures come from. */
function describeMachine(postgres) {
  const hardware = `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `Node ${process.version}, PostgreSQL ${postgres.version}, ${hardware}`;
}

/** Runs a benchmark's cases on one Postgres: those named on the command line, or all. */
async function benchmark(cases) {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases);
  const unknown = names.find((name) => !Object.hasOwn(cases, name));
  if (unknown) throw new Error(`There is no case ${unknown}. The cases are ${Object.keys(cases).join(', ')}.`);
  const postgres = await startPostgres();
  if (!RESULTS) console.log(describeMachine(postgres));
  try {
    for (const name of names) await cases[name](postgres);
  } finally {
    await postgres.close();
  }
}

module.exports = { benchmark, compare, describeMachine, format, median, percentile, ROUNDS, SECONDS, WARM_UP };
