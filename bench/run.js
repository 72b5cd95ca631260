// npm run bench: installs what is missing, builds, and runs the main table or one benchmark file.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { basename, dirname, join, resolve } = require('node:path');
const { parseArgs } = require('node:util');
const { install, runCommand } = require('./lib/install');
const { installPeers } = require('./peers');

const TABLE = [
  ['workflows', 'many', 'one'],
  ['queues', 'throughput'],
  ['http-workflow', 'committed'],
  ['plain-handler', 'get'],
];

const FILES = readdirSync(__dirname)
  .filter((file) => file.endsWith('.js') && /^benchmark\(/m.test(readFileSync(join(__dirname, file), 'utf8')))
  .map((file) => basename(file, '.js'));

const USAGE = `npm run bench                        the main table
npm run bench -- <file> [case...]    one of: ${FILES.join(', ')}
npm run bench -- --chart <out.svg>   also draws the three-step workflows; with a file, all that it measured
npm run bench -- --install-peers     installs Restate and Temporal (needs python3 with pip)

BENCH_ROUNDS, BENCH_SECONDS and BENCH_WARM_UP set the number and length of runs, and the seconds before each.
BENCH_DATABASE_URL names a Postgres to use. BENCH_DBOS_POOL and BENCH_RESTATE_PARTITIONS tune the peers.`;

/** Runs each file's cases in a process of its own, all on one Postgres, and gives the comparisons that they made. */
async function measure(jobs) {
  const postgres = await require('./lib/postgres').startPostgres();
  const machine = require('./lib/measure').describeMachine(postgres);
  console.log(machine);
  const directory = mkdtempSync(join(tmpdir(), 'holdfast-bench-'));
  const env = { ...process.env, BENCH_DATABASE_URL: postgres.url, BENCH_RESULTS: join(directory, 'results') };
  try {
    writeFileSync(env.BENCH_RESULTS, '');
    for (const [file, ...cases] of jobs) {
      const args = [...process.execArgv, join(__dirname, `${file}.js`), ...cases];
      const [code] = await once(spawn(process.execPath, args, { env, stdio: 'inherit' }), 'exit');
      if (code !== 0) throw new Error(`The benchmark ${file} failed.`);
    }
    const lines = readFileSync(env.BENCH_RESULTS, 'utf8').split('\n').filter(Boolean);
    return { machine, comparisons: lines.map((line) => JSON.parse(line)) };
  } finally {
    rmSync(directory, { recursive: true });
    await postgres.close();
  }
}

function printTable(comparisons) {
  const { format } = require('./lib/measure');
  const figure = ({ median, min, max }) => `${format(median)} (${format(min)} to ${format(max)})`;
  const share = (ratio) => (ratio < 1 ? `${format(100 * ratio)}%` : `${format(ratio)}x`);
  const table = [['Workload', 'Contestant', 'A second: median (spread)', 'Holdfast has']];
  for (const { title, rows } of comparisons) {
    const [own, ...others] = rows;
    table.push([title, own.name, figure(own), '']);
    table.push(...others.map((row) => ['', row.name, figure(row), share(own.median / row.median)]));
  }
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  table.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  console.log();
  for (const row of table) console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
}

async function main() {
  const options = { chart: { type: 'string' }, 'install-peers': { type: 'boolean' }, help: { type: 'boolean' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  if (values['install-peers']) return installPeers();

  const file = positionals[0] && basename(positionals[0], '.js');
  if (file && !FILES.includes(file)) throw new Error(`There is no benchmark ${file}.\n\n${USAGE}`);
  const chart = values.chart && resolve(process.env.INIT_CWD ?? '.', values.chart);
  if (chart && !existsSync(dirname(chart))) throw new Error(`The chart's folder ${dirname(chart)} does not exist.`);

  // What needs the dependencies or the build is loaded only after this.
  runCommand(process.execPath, [join(__dirname, '../scripts/build.js'), 'examples']);
  install(__dirname);

  const { machine, comparisons } = await measure(file ? [[file, ...positionals.slice(1)]] : TABLE);
  if (!file) printTable(comparisons);
  if (chart) {
    const drawn = comparisons.filter(({ title }) => file || title.startsWith('Three-step'));
    writeFileSync(chart, require('./lib/chart').barChart(drawn, machine));
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
