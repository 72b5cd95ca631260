import type { Connection as Wire, Submittable } from 'pg';
import type { Connection } from '../store/connection';

/** A statement whose parameters are text. */
export interface TextStatement {
  text: string;
  values?: string[];
}

/** The columns of a row, as text. */
export type TextRow = (string | null)[];

/** Writes the messages that run a statement. Postgres answers at the next Sync. */
export function writeStatement(wire: Wire, { text, values }: TextStatement): void {
  wire.parse({ name: '', text, types: [] }, true);
  wire.bind({ values }, true);
  wire.execute({}, true);
}

/**
 * Sends statements in one message, and gives the last row that any returned. After an error the rest are skipped.
 * Unlike statements joined by semicolons, these keep their values out of pg_stat_activity and the server's log.
 */
export function pipeline(connection: Connection, statements: TextStatement[]): Promise<TextRow> {
  return new Promise((resolve, reject) => {
    let row: TextRow = [];
    const query = {
      submit(wire: Wire): void {
        wire.stream.cork();
        for (const statement of statements) writeStatement(wire, statement);
        wire.sync();
        wire.stream.uncork();
      },
      // The driver wraps this to end its query timeout.
      callback: (error?: Error): void => (error ? reject(error) : resolve(row)),
      handleDataRow: ({ fields }: { fields: TextRow }): void => void (row = fields),
      handleCommandComplete: (): void => {},
      handleError: (error: Error): void => query.callback(error),
      handleReadyForQuery: (): void => query.callback(),
    };
    connection.query(query as Submittable);
  });
}
