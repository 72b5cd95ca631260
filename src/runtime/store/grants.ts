import { type ClientConfig, escapeIdentifier } from 'pg';
import { DBOSInitializationError } from '../../errors';
import { withConnection } from './connection';

/** Lets a role run the engine without owning or changing its schema, also after later migrations by the current role. */
export async function grantEngine(config: ClientConfig, role: string): Promise<void> {
  await withConnection(config, async (client) => {
    const { rowCount } = await client.query('select from pg_roles where rolname = $1', [role]);
    const grantee = escapeIdentifier(role);
    if (rowCount === 0) throw new DBOSInitializationError(`There is no role ${grantee}. Create it first.`);
    const rights = Object.entries({
      tables: 'select, insert, update, delete',
      sequences: 'usage, select',
      functions: 'execute',
    }).map(
      ([kind, list]) => `grant ${list} on all ${kind} in schema holdfast to ${grantee};
        alter default privileges in schema holdfast grant ${list} on ${kind} to ${grantee};`,
    );
    // Postgres only warns when the current role has nothing to give.
    const { rows } = await client.query<{ may: boolean }>(
      `select has_schema_privilege('holdfast', 'usage with grant option') as may`,
    );
    if (!rows[0]?.may) {
      throw new DBOSInitializationError(`This role may not grant rights on the schema "holdfast". Use its owner.`);
    }
    await client.query(`grant usage on schema holdfast to ${grantee}; ${rights.join('\n')}`);
  });
}
