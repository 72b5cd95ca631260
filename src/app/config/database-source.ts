import { resolve } from 'node:path';
import { invalidConfig, type CheckedConfig } from './schema';

/** Where the database is. */
export type DatabaseSource =
  | {
      kind: 'embedded';
      /** The configuration names it, rather than naming no database. */
      requested: boolean;
    }
  | {
      kind: 'server';
      url: string;
      /** The setting that the address comes from, for messages. */
      origin: string;
      /** Parameters such as `sslmode` that hold unless the URL has its own. */
      defaultParameters: Record<string, string>;
      connectionTimeoutMillis?: number;
    };

type DatabaseSection = NonNullable<CheckedConfig['database']>;

/** Takes the first of `databaseUrl`, the address in the `database` section, `DATABASE_URL` and the embedded server. */
export function chooseDatabase(config: CheckedConfig, appName: string, directory: string): DatabaseSource {
  const section = config.database ?? {};
  const at = (url: string, origin: string): DatabaseSource => {
    if (url.trim() === 'embedded') return { kind: 'embedded', requested: true };
    const defaultParameters: Record<string, string> = {};
    if (section.ssl_ca !== undefined) defaultParameters.sslrootcert = resolve(directory, section.ssl_ca);
    if (section.ssl === 'no-verify') defaultParameters.sslmode = 'no-verify';
    else if (section.ssl !== undefined) defaultParameters.sslmode = section.ssl ? 'verify-full' : 'disable';
    return { kind: 'server', url, origin, defaultParameters, connectionTimeoutMillis: section.connectionTimeoutMillis };
  };

  if (config.databaseUrl !== undefined) return at(config.databaseUrl, 'databaseUrl');
  if (section.hostname !== undefined) return at(urlOf(section.hostname, section, appName), 'the database section');
  const stray = (['port', 'username', 'password', 'app_db_name'] as const).find((key) => section[key] !== undefined);
  if (stray)
    throw invalidConfig('the database section', [
      `database.${stray} is set, but database.hostname is missing or empty.`,
    ]);
  if (process.env.DATABASE_URL) return at(process.env.DATABASE_URL, 'DATABASE_URL');
  return { kind: 'embedded', requested: false };
}

function urlOf(hostname: string, section: DatabaseSection, appName: string): string {
  const { username = 'postgres', password, port = 5432, app_db_name, local_suffix } = section;
  const name =
    app_db_name ??
    appName
      .replace(/^@.*\//, '')
      .replace(/[-. ]/g, '_')
      .toLowerCase();
  const user = [username, ...(password === undefined ? [] : [password])].map(encodeURIComponent).join(':');
  const bare = hostname.trim().replace(/^\[(.*)\]$/, '$1');
  const host = /:.*:/.test(bare) ? `[${bare}]` : encodeURIComponent(bare);
  return `postgresql://${user}@${host}:${port}/${encodeURIComponent(local_suffix ? `${name}_local` : name)}`;
}
