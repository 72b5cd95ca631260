import type { ClientConfig } from 'pg';
import type { Database } from './database';
import { Session } from './session';

const NOTIFY = { name: 'notify', text: `select pg_notify('holdfast', payload) from unnest($1::text[]) payload` };

/** Sent apart from the writes that they announce, because a commit with NOTIFY holds a lock of the whole server. */
export async function notify(database: Database, payloads: string[]): Promise<void> {
  await database.run(NOTIFY, [payloads]);
}

/** A session that listens to the engine's channel whenever it is connected. */
export function openListener(
  config: ClientConfig,
  on: { onPayload(payload: string): void; onListening(): void; onLost(): void },
): Session {
  return new Session(config, async (connection) => {
    connection.on('notification', ({ payload }) => on.onPayload(payload ?? ''));
    await connection.query('listen holdfast');
    connection.once('error', () => on.onLost());
    on.onListening();
  });
}
