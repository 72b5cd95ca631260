const { setTimeout: sleep } = require('node:timers/promises');
const { withChild } = require('./child');
const { query } = require('./postgres');

// Only a transaction that writes takes an ID. Both counters are the whole server's, so nothing else may use it.
const COUNTERS = `select (pg_current_wal_insert_lsn() - '0/0')::float8 as wal,
  pg_snapshot_xmax(pg_current_snapshot())::text::float8 as commits`;
const OTHER_CLIENTS = `select from pg_stat_activity
  where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()`;
const ROWS = 'select sum(n_tup_ins + n_tup_upd + n_tup_del)::float8 as rows from pg_stat_user_tables';

async function rowsWritten(url) {
  // A connection has reported all its rows only when it has ended.
  while ((await query(url, OTHER_CLIENTS)).length > 0) await sleep(20);
  return (await query(url, ROWS))[0].rows;
}

/**
 * What each workflow of `app` costs Postgres; `run` runs some and says how many. The tables are new, so the WAL has
 * hardly any of the full pages that follow a Postgres checkpoint, nor the later work of vacuum and retention.
 */
function measureWrites(postgres, app, engine, run) {
  return postgres.withDatabase(async (url) => {
    const launched = (use) =>
      withChild(app, { BENCH_ENGINE: engine, BENCH_URL: url }, (call) => call('launch').then(() => use(call)));
    // The first launch migrates, and those rows are no workflow's.
    await launched(() => {});
    const rowsBefore = await rowsWritten(url);
    const { before, count, after } = await launched(async (call) => {
      const [before] = await query(url, COUNTERS);
      const count = await run(call);
      const [after] = await query(url, COUNTERS);
      return { before, count, after };
    });
    const rows = (await rowsWritten(url)) - rowsBefore;
    return {
      wal: (after.wal - before.wal) / count,
      'rows written': rows / count,
      'commits per 100': (100 * (after.commits - before.commits)) / count,
    };
  });
}

module.exports = { measureWrites };
