// Three-step workflows a second, with each result checked.
const { bothEngines } = require('./lib/contestants');
const { benchmark, compare, SECONDS } = require('./lib/measure');

const app = require.resolve('./apps/workflows');

const withCallers = (callers) => (postgres) =>
  compare(
    `Three-step workflows, ${callers} at a time`,
    'a second',
    bothEngines(postgres, app, (call) => call('run', callers, SECONDS)),
  );

benchmark({ many: withCallers(256), one: withCallers(1) });
