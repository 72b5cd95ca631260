import type { ClientConfig } from 'pg';
import { Connection, engineTypes } from './connection';

const REPLY_MS = 5000;

/** One connection that is kept, for a lock or for LISTEN. It is opened again by the first query after it broke. */
export class Session {
  private connection?: Connection;
  private closed = false;

  constructor(
    private readonly config: ClientConfig,
    private readonly setUp: (connection: Connection) => Promise<void>,
  ) {}

  /** Tries once. Callers take turns. */
  async query<Row>(text: string, values?: unknown[]): Promise<Row[]> {
    if (this.closed) throw new Error('The session is closed.');
    const isNew = !this.connection || this.connection.broken;
    const connection = isNew ? new Connection({ ...this.config, types: engineTypes }) : (this.connection as Connection);
    this.connection = connection;
    // After a long synchronous step the timer is due before the reply has been read, so give the reply one more turn.
    let answered = false;
    const timer = setTimeout(() => setImmediate(() => answered || connection.sever()), REPLY_MS);
    try {
      if (isNew) {
        await connection.connect();
        await this.setUp(connection);
      }
      return (await connection.query(text, values)).rows as Row[];
    } catch (error) {
      connection.sever();
      throw error;
    } finally {
      answered = true;
      clearTimeout(timer);
    }
  }

  close(): void {
    this.closed = true;
    // Ending a connection that is still opening would leave its `connect` unsettled.
    if (this.connection?.readyForQuery) void this.connection.end();
    this.connection?.sever();
  }
}
