import { lchownSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The operating system account that a program runs as. */
export interface Account {
  uid: number;
  gid: number;
}

/**
 * The account that runs Postgres on `dataDirectory`, or undefined for our own. Postgres refuses to run as root, so
 * root uses the data's owner, else `nobody`.
 */
export function accountFor(dataDirectory: string): Account | undefined {
  if (process.geteuid?.() !== 0) return undefined;
  const data = statSync(dataDirectory, { throwIfNoEntry: false });
  if (data && data.uid !== 0) return { uid: data.uid, gid: data.gid };

  const nobody = /^nobody:[^:]*:(-?\d+):(-?\d+):/m.exec(readFileSync('/etc/passwd', 'utf8'));
  if (!nobody) throw new Error('Postgres cannot run as root, and there is no user "nobody". Run as another user.');
  return { uid: Number(nobody[1]), gid: Number(nobody[2]) };
}

/** Makes `account` the owner of a folder and of all in it. The folder goes last, so it marks a finished job. */
export function handOver(directory: string, account: Account | undefined): void {
  if (!account || statSync(directory).uid === account.uid >>> 0) return;
  for (const entry of [...readdirSync(directory, { recursive: true, encoding: 'utf8' }), '.']) {
    lchownSync(join(directory, entry), account.uid >>> 0, account.gid >>> 0);
  }
}
