import { type Client, type ClientConfig, DatabaseError } from 'pg';
import { DBOSInitializationError } from '../../errors';
import { withConnection } from './connection';
import { ADVISORY_LOCK_CLASS, SqlState } from './constants';
import { migrations } from './migrations';

/** Brings the schema `holdfast` up to date. A current or newer schema needs neither the lock nor DDL rights. */
export async function migrate(config: ClientConfig): Promise<void> {
  await withConnection(config, async (client) => {
    if ((await appliedCount(client)) >= migrations.length) return;
    try {
      // One transaction, so that the lock also holds behind a pooler and a failure leaves nothing half done.
      await client.query(
        `begin isolation level read committed; select pg_advisory_xact_lock(${ADVISORY_LOCK_CLASS}, 0)`,
      );
      const applied = await appliedCount(client);
      if (applied === 0) await createLedger(client);
      for (const [index, sql] of migrations.entries()) {
        if (index >= applied)
          await client.query(`${sql}; insert into holdfast.migrations (number) values (${index + 1})`);
      }
      await client.query('commit');
    } catch (error) {
      if (!(error instanceof DatabaseError && error.code === SqlState.insufficientPrivilege)) throw error;
      throw outOfDate(`this role may not change it (${error.message})`);
    }
  });
}

/** Fails unless the schema has every migration that this release knows. */
export async function requireMigrated(config: ClientConfig): Promise<void> {
  if ((await withConnection(config, appliedCount)) < migrations.length)
    throw outOfDate('this process does not migrate');
}

/** Deletes everything that Holdfast has stored. The application's own tables stay. */
export async function dropEngineSchema(config: ClientConfig): Promise<void> {
  await withConnection(config, (client) => client.query('drop schema if exists holdfast cascade'));
}

function outOfDate(why: string): DBOSInitializationError {
  return new DBOSInitializationError(
    `The schema "holdfast" is missing or out of date, and ${why}. Run "holdfast migrate" with a role that may change it.`,
  );
}

async function createLedger(client: Client): Promise<void> {
  // CREATE SCHEMA IF NOT EXISTS needs the right to create schemas even where an administrator has made this one.
  const { rowCount } = await client.query(`select from pg_namespace where nspname = 'holdfast'`);
  if (rowCount === 0) await client.query('create schema holdfast');
  await client.query(
    'create table holdfast.migrations (number integer primary key, applied_at timestamptz not null default now())',
  );
}

async function appliedCount(client: Client): Promise<number> {
  const ledger = await client.query(`select from pg_tables where schemaname = 'holdfast' and tablename = 'migrations'`);
  if (ledger.rowCount === 0) return 0;
  const { rows } = await client.query<{ count: number }>('select max(number) as count from holdfast.migrations');
  return rows[0]?.count ?? 0;
}
