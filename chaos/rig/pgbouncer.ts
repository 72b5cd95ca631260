import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort } from '../../src/embedded/ports';
import { tempDirectory } from '../../test/support/paths';
import { startProcess } from '../../test/support/processes';

/** Starts PgBouncer in transaction mode on loopback, and gives the database's URL through it. */
export async function startPgBouncer(databaseUrl: string): Promise<string> {
  const program = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
    .map((directory) => join(directory, 'pgbouncer'))
    .find(existsSync);
  if (!program) throw new Error('--pgbouncer needs PgBouncer. Install it, as with "apt-get install pgbouncer".');

  const url = new URL(databaseUrl);
  const port = await freePort();
  const directory = tempDirectory({ users: `"${url.username}" "${url.password}"\n` });
  const settings = `
[databases]
* = host=${url.hostname} port=${url.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${join(directory, 'users')}
pool_mode = transaction
default_pool_size = 30
max_client_conn = 2000
server_login_retry = 1
log_connections = 0
log_disconnections = 0
`;
  writeFileSync(join(directory, 'pgbouncer.ini'), settings);
  // It refuses to run as root, and reads its files before it becomes another user.
  const account = process.geteuid?.() === 0 ? ['--user', 'nobody'] : [];
  await startProcess([program, ...account, join(directory, 'pgbouncer.ini')]).waitForOutput('process up');
  url.port = String(port);
  return url.href;
}
