import { type ClientConfig, escapeIdentifier, type PoolClient } from 'pg';
import type * as TypeOrm from 'typeorm';
import { DBOSInitializationError, messageOf } from '../../errors';
import { currentScope } from '../scope';
import type { DatabaseClient, DeclaredEntities } from './clients';

/**
 * TypeORM's entity manager, on which `transaction()` makes a savepoint.
 * @internal
 */
export async function typeOrmClient(
  { DataSource }: typeof TypeOrm,
  config: ClientConfig,
  declared: DeclaredEntities[],
): Promise<DatabaseClient> {
  const source = new DataSource({
    type: 'postgres',
    extra: config,
    // Only for schema changes and for what entities do outside transactions.
    poolSize: 2,
    entities: [...new Set(declared.flatMap(({ entities }) => Object.values(entities) as TypeOrm.EntitySchema[]))],
    // A launch must need no DDL rights. This choice makes TypeORM use gen_random_uuid(), which Postgres has built in.
    installExtensions: false,
    uuidExtension: 'pgcrypto',
  });
  await source.initialize().catch((cause: unknown) => {
    const classes = declared.map(({ className }) => className).join(', ');
    throw new DBOSInitializationError(`TypeORM cannot start with the @OrmEntities of ${classes}: ${messageOf(cause)}`, {
      cause,
    });
  });

  const createRunner = source.createQueryRunner.bind(source);
  const runnerOn = (connection: PoolClient): TypeOrm.QueryRunner =>
    Object.assign(createRunner(), { databaseConnection: connection, isTransactionActive: true, transactionDepth: 1 });
  // Active Record entities and lazy relations go to the data source, and would otherwise write outside the transaction.
  source.createQueryRunner = (mode) => {
    const transaction = currentScope()?.transaction;
    return transaction ? runnerOn(transaction.connection) : createRunner(mode);
  };

  return {
    bind: (connection) => runnerOn(connection).manager,
    createSchema: () => source.synchronize(),
    async dropSchema() {
      // TypeORM's own way would also drop the tables that are not entities.
      for (const { tablePath, tableType } of source.entityMetadatas) {
        const name = tablePath.split('.').map(escapeIdentifier).join('.');
        if (tableType !== 'view') await source.query(`drop table if exists ${name} cascade`);
      }
    },
    close: () => source.destroy(),
  };
}
