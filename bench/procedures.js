// A stored procedure of ten statements, deployed against local. BENCH_DATABASE_URL must name a server with PLV8.
const { execFileSync } = require('node:child_process');
const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { withChild } = require('./lib/child');
const { benchmark, compare, SECONDS } = require('./lib/measure');
const { query } = require('./lib/postgres');

const app = require.resolve('./apps/procedures');

function deploy(databaseUrl) {
  const cwd = mkdtempSync(join(tmpdir(), 'holdfast-bench-'));
  try {
    writeFileSync(
      join(cwd, 'dbos-config.yaml'),
      JSON.stringify({ databaseUrl, runtimeConfig: { entrypoints: [app] } }),
    );
    execFileSync(process.execPath, [require.resolve('../dist/src/cli/main'), 'procedures', 'deploy'], { cwd });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

function contestant(postgres, where, callers) {
  return () =>
    postgres.withDatabase(async (url) => {
      await query(
        url,
        `create table accounts (id integer primary key, balance integer not null) with (fillfactor = 50);
        insert into accounts select id, 0 from generate_series(0, ${callers * 5 - 1}) id`,
      );
      deploy(url);
      return withChild(app, { BENCH_URL: url, BENCH_WHERE: where }, (call) => call('run', callers, SECONDS));
    });
}

const withCallers = (callers) => (postgres) =>
  compare(`A procedure of ten statements, ${callers} at a time`, 'a second', {
    Deployed: contestant(postgres, 'database', callers),
    Local: contestant(postgres, 'process', callers),
  });

benchmark({ one: withCallers(1), many: withCallers(8) });
