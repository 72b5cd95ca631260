/** Whether this process runs Holdfast or DBOS. They share their API, so both run the same program. */
const isHoldfast = process.env.BENCH_ENGINE === 'holdfast';
const sdk = require(isHoldfast ? '../..' : '@dbos-inc/dbos-sdk');

/** Launches on the benchmark's database, with default settings apart from `config`. */
async function launch(config = {}) {
  sdk.DBOS.setConfig({ name: 'bench', systemDatabaseUrl: process.env.BENCH_URL, logLevel: 'error', ...config });
  await sdk.DBOS.launch();
}

module.exports = { isHoldfast, launch, sdk };
