const { withChild } = require('./child');

/** DBOS uses a connection for each write, so its default pool would hold it back under many callers or a delay. */
const DBOS_POOL = Number(process.env.BENCH_DBOS_POOL ?? 40);

/** Gives `use` a fresh process of `app` on an engine, launched on an empty database, and that database's URL. */
function withApp(postgres, app, engine, use) {
  return postgres.withDatabase((url) =>
    withChild(app, { BENCH_ENGINE: engine, BENCH_URL: url }, async (call) => {
      await call('launch');
      return use(call, url);
    }),
  );
}

/** The contestants for `compare` that run the same thing on Holdfast and on DBOS. */
function bothEngines(postgres, app, use) {
  return {
    Holdfast: () => withApp(postgres, app, 'holdfast', use),
    'DBOS 5.3': () => withApp(postgres, app, 'dbos', use),
  };
}

module.exports = { bothEngines, DBOS_POOL, withApp };
