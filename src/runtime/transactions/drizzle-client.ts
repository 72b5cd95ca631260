import type * as NodePostgres from 'drizzle-orm/node-postgres';
import type * as PgCore from 'drizzle-orm/pg-core';
import { DBOSInitializationError } from '../../errors';
import type { DatabaseClient, DeclaredEntities } from './clients';

/**
 * Drizzle's transaction object, on which `transaction()` makes a savepoint.
 * @internal
 */
export function drizzleClient(
  { drizzle, NodePgSession, NodePgTransaction }: typeof NodePostgres,
  { PgDialect }: typeof PgCore,
  declared: DeclaredEntities[],
): DatabaseClient {
  const dialect = new PgDialect();
  // Reading the relations out of a schema is too slow to repeat for each transaction.
  const { schema, fullSchema, tableNamesMap } = drizzle.mock({ schema: mergeSchemas(declared) })._;
  const relations = schema && { schema, fullSchema, tableNamesMap };
  return {
    bind: (connection) =>
      Object.assign(new NodePgTransaction(dialect, new NodePgSession(connection, dialect, relations), relations), {
        $client: connection,
      }),
  };
}

function mergeSchemas(declared: DeclaredEntities[]): Record<string, unknown> {
  const merged = new Map<string, unknown>();
  for (const { className, entities } of declared) {
    if (Array.isArray(entities)) {
      throw new DBOSInitializationError(
        `${className}: with Drizzle, @OrmEntities takes the schema as an object, such as { users, orders }.`,
      );
    }
    for (const [name, entity] of Object.entries(entities)) {
      if ((merged.get(name) ?? entity) !== entity) {
        throw new DBOSInitializationError(
          `${className}: @OrmEntities has "${name}", which another class uses for something else. Rename one.`,
        );
      }
      merged.set(name, entity);
    }
  }
  return Object.fromEntries(merged);
}
