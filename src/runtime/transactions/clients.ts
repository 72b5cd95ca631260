import type { PoolClient } from 'pg';
import { ORM_ENTITIES } from '../../decorators/operations';
import type { Registry } from '../../decorators/registry';
import { DBOSInitializationError, messageOf } from '../../errors';
import type { RuntimeSettings } from '../settings';
import { drizzleClient } from './drizzle-client';
import { knexClient } from './knex-client';
import { typeOrmClient } from './typeorm-client';

/** A database library, as transactions use it. Holdfast begins and ends each transaction; the library only runs in it. */
export interface DatabaseClient {
  /** The library's object for one open transaction. `connection` refuses all statements once that has ended. */
  bind(connection: PoolClient): unknown;
  createSchema?(): Promise<void>;
  dropSchema?(): Promise<void>;
  close?(): Promise<void>;
}

/** One `@OrmEntities`, and the class that it stands on. */
export interface DeclaredEntities {
  className: string;
  entities: object;
}

/** Loads the library that the settings name. */
export async function openDatabaseClient(settings: RuntimeSettings, registry: Registry): Promise<DatabaseClient> {
  switch (settings.databaseClient) {
    case 'knex':
      return knexClient(settings.logger);
    case 'pg-node':
      return { bind: (connection) => connection };
    case 'typeorm':
      return typeOrmClient(loadPeer('typeorm'), settings.connection, declaredEntities(registry));
    case 'drizzle':
      return drizzleClient(
        loadPeer('drizzle-orm', '/node-postgres'),
        loadPeer('drizzle-orm', '/pg-core'),
        declaredEntities(registry),
      );
  }
}

function loadPeer<Module>(name: string, path = ''): Module {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- Jest's CommonJS mode has no import()
    return require(name + path) as Module;
  } catch (cause) {
    throw new DBOSInitializationError(
      `database.app_db_client needs the package ${name}, which cannot be loaded ` +
        `(${messageOf(cause).split('\n')[0]}). Run "npm install ${name}".`,
      { cause },
    );
  }
}

function declaredEntities(registry: Registry): DeclaredEntities[] {
  return registry.classes.flatMap(({ target, notes }) =>
    notes.all(ORM_ENTITIES).map((entities) => {
      if (Object(entities) !== entities || Object.values(entities).some((entity) => !entity)) {
        throw new DBOSInitializationError(
          `${target.name}: @OrmEntities takes a list or an object of entities, but one is undefined. ` +
            'Look for a circular import.',
        );
      }
      return { className: target.name, entities };
    }),
  );
}
