// Three-step workflows, with each result checked: their rate, also on a distant database, and what they write.
const { withApp } = require('./lib/contestants');
const { withDelay } = require('./lib/delay');
const { benchmark, compare, format, SECONDS } = require('./lib/measure');
const { measureWrites } = require('./lib/writes');
const { installedPeers } = require('./peers');

const MANY = 256;
const ON_POSTGRES = [
  ['Holdfast', require.resolve('./apps/workflows'), 'holdfast'],
  ['DBOS 5.3', require.resolve('./apps/workflows'), 'dbos'],
  ['The limit', require.resolve('./apps/limit')],
];

const onPostgres = (run) =>
  Object.fromEntries(ON_POSTGRES.map(([name, app, engine]) => [name, () => run(app, engine)]));
const timed = (callers) => (call) => call('run', callers, SECONDS);
const rates = (postgres, callers) => onPostgres((app, engine) => withApp(postgres, app, engine, timed(callers)));

const withCallers = (callers) => (postgres) =>
  compare(`Three-step workflows, ${callers} at a time`, 'a second', {
    ...rates(postgres, callers),
    ...installedPeers(timed(callers)),
  });

/** Without the peers, a round is short enough to run many, as this ratio needs on a noisy machine. */
function againstLimit(postgres) {
  const { Holdfast, 'The limit': limit } = rates(postgres, MANY);
  return compare(`Three-step workflows and the limit, ${MANY} at a time`, 'a second', { Holdfast, 'The limit': limit });
}

const withAddedDelay = (ms) => (postgres) =>
  withDelay(postgres, ms, async (distant, added) => {
    for (const callers of [MANY, 1]) {
      const title = `With ${ms} ms more for each round trip to Postgres (measured: ${format(added)}), ${callers} at a time`;
      await compare(title, 'a second', rates(distant, callers));
    }
  });

async function writes(postgres) {
  for (const callers of [MANY, 1]) {
    await compare(
      `What a three-step workflow writes, ${callers} at a time`,
      'WAL bytes',
      onPostgres((app, engine) => measureWrites(postgres, app, engine, (call) => call('count', callers, SECONDS))),
      1,
    );
  }
}

benchmark({
  many: withCallers(MANY),
  one: withCallers(1),
  limit: againstLimit,
  delay1: withAddedDelay(1),
  delay5: withAddedDelay(5),
  writes,
});
