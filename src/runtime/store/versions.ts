import { epochMs } from './constants';
import type { Database } from './database';

/** A version of the application that has been launched. */
export interface VersionInfo {
  versionName: string;
  /** When it was first launched or last made the latest, in milliseconds since 1970. */
  versionTimestamp: number;
  createdAt: number;
}

/** Records a version. A new one becomes the latest. */
export async function registerVersion(database: Database, name: string): Promise<void> {
  await database.query('insert into holdfast.versions (name) values ($1) on conflict do nothing', [name]);
}

/** All versions, the latest first. */
export function listVersions(database: Database): Promise<VersionInfo[]> {
  return database.query(
    `select name as "versionName", ${epochMs('promoted_at')} as "versionTimestamp", ${epochMs('created_at')} as "createdAt"
     from holdfast.versions order by promoted_at desc`,
  );
}

/** Makes a version the latest. Tells whether it exists. */
export async function promoteVersion(database: Database, name: string): Promise<boolean> {
  const text = 'update holdfast.versions set promoted_at = clock_timestamp() where name = $1 returning name';
  return (await database.query(text, [name])).length > 0;
}
