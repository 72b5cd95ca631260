import type { PoolClient } from 'pg';
import type { Registry } from '../../decorators/registry';
import { DBOSInitializationError } from '../../errors';
import type { RuntimeSettings } from '../settings';
import { knexClient } from './knex-client';

/** A database library, as transactions use it. Holdfast begins and ends each transaction; the library only runs in it. */
export interface DatabaseClient {
  /** The library's object for one open transaction. `connection` refuses all statements once that has ended. */
  bind(connection: PoolClient): unknown;
  createSchema?(): Promise<void>;
  dropSchema?(): Promise<void>;
  close?(): Promise<void>;
}

/** Loads the library that the settings name. */
export function openDatabaseClient(settings: RuntimeSettings, _registry: Registry): Promise<DatabaseClient> {
  switch (settings.databaseClient) {
    case 'knex':
      return Promise.resolve(knexClient(settings.logger));
    case 'pg-node':
      return Promise.resolve({ bind: (connection) => connection });
    default:
      throw new DBOSInitializationError(
        `The database client ${settings.databaseClient} is not supported. Use knex or pg-node.`,
      );
  }
}
