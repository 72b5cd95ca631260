const { randomBytes } = require('node:crypto');
const { Client } = require('pg');
const { startThrowawayServer } = require('../../dist/src/embedded');

/** Runs one statement and returns its rows. */
async function query(url, sql, params) {
  const client = new Client(url);
  await client.connect();
  try {
    return [await client.query(sql, params)].flat().at(-1).rows;
  } finally {
    await client.end();
  }
}

/** The one Postgres that all contestants use: a throwaway embedded server, or the one in BENCH_DATABASE_URL. */
async function startPostgres() {
  const given = process.env.BENCH_DATABASE_URL;
  const server = given ? { url: given, close: async () => {} } : await startThrowawayServer();
  const [settings] = await query(
    server.url,
    `select current_setting('server_version') as version, current_setting('fsync') as fsync,
       current_setting('synchronous_commit') as synchronous_commit`,
  );
  if (settings.fsync !== 'on' || settings.synchronous_commit === 'off') throw new Error('The server is not durable.');
  return {
    url: server.url,
    version: settings.version,
    close: server.close,
    /** Gives `use` the URL of an empty database, which is dropped afterwards. */
    async withDatabase(use) {
      const name = `bench_${randomBytes(6).toString('hex')}`;
      await query(server.url, `create database ${name}`);
      try {
        return await use(new URL(`/${name}`, server.url).href);
      } finally {
        await query(server.url, `drop database ${name} with (force)`);
      }
    },
  };
}

module.exports = { query, startPostgres };
