import { join } from 'node:path';
import { knex } from 'knex';
import { cliPath, projectRoot, startProcess, type ProcessOptions } from '../support';

/** The example's folder. */
export const shopDirectory = join(projectRoot, 'examples', 'shop');

/** Creates the shop's tables and products in a test's database. */
export async function migrateShop(databaseUrl: string): Promise<void> {
  const client = knex({ client: 'pg', connection: databaseUrl });
  await client.migrate.latest({ directory: join(shopDirectory, 'migrations') }).finally(() => client.destroy());
}

/** Runs the built shop on a free port, on a database that `migrateShop` has prepared. */
export async function startShop(databaseUrl: string, env: ProcessOptions['env'] = {}) {
  const child = startProcess([process.execPath, cliPath, 'start', '-d', shopDirectory, '-p', '0'], {
    env: { DATABASE_URL: databaseUrl, HOST: undefined, ...env },
  });
  const [, url] = await child.waitForOutput(/is listening on (\S+)\n/);
  return { child, url };
}
