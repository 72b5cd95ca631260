const { withChild } = require('./child');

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

module.exports = { bothEngines, withApp };
