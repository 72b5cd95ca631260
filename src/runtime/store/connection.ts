import {
  Client,
  type ClientConfig,
  type CustomTypesConfig,
  type DatabaseError,
  Pool,
  type PoolConfig,
  types,
} from 'pg';

const { BOOL, INT4, FLOAT8, JSON: JSON_TYPE, JSONB } = types.builtins;
const parsers = new Map<number, (text: string) => unknown>([
  [BOOL, (text) => text === 't'],
  [INT4, Number],
  [FLOAT8, Number],
  [JSON_TYPE, JSON.parse],
  [JSONB, JSON.parse],
]);

/** The engine's own parsers, since applications change pg's global ones. A bigint stays text. */
export const engineTypes = { getTypeParser: (oid: number) => parsers.get(oid) ?? String } as CustomTypesConfig;

/** A connection whose failure never ends the process, whether it is idle, checked out or already given up. */
export class Connection extends Client {
  /** The backend's process ID; a pooler makes one up. */
  declare readonly processID: number;
  /** False while a statement is unanswered. */
  declare readonly readyForQuery: boolean;
  broken = false;
  /** Sees every error that Postgres sends, also one that the caller swallows or wraps. */
  onSqlError?: (error: DatabaseError) => void;

  constructor(config: ClientConfig) {
    super({ connectionTimeoutMillis: 5000, keepAlive: true, keepAliveInitialDelayMillis: 10_000, ...config });
    this.on('error', () => (this.broken = true));
    this.connection.on('errorMessage', (error: DatabaseError) => this.onSqlError?.(error));
  }

  /** Closes the socket without a goodbye, which a silent peer would never answer. Queries in flight fail. */
  sever(): void {
    this.broken = true;
    this.connection.stream.destroy();
  }
}

/** Runs `use` on a connection of its own. */
export async function withConnection<T>(config: ClientConfig, use: (client: Connection) => Promise<T>): Promise<T> {
  const client = new Connection({ ...config, types: engineTypes });
  try {
    await client.connect();
    return await use(client);
  } finally {
    await client.end();
  }
}

/** A pool of `Connection`s that can be closed while queries hang. */
export class ConnectionPool {
  private readonly pool: Pool;
  private readonly connections = new Set<Connection>();
  private readonly queueing = new Set<(error: Error) => void>();

  /** `setUp` is SQL that each new connection runs first. */
  constructor(config: ClientConfig, options: Pick<PoolConfig, 'max' | 'connectionTimeoutMillis'>, setUp?: string) {
    const { connections } = this;
    class PooledConnection extends Connection {
      constructor() {
        super(config);
        connections.add(this);
        this.once('end', () => connections.delete(this));
      }
    }
    this.pool = new Pool({
      ...options,
      Client: PooledConnection,
      idleTimeoutMillis: 60_000,
      // The pool waits for the promise, although its types do not say so.
      onConnect: (client): unknown => setUp && client.query({ text: setUp, query_timeout: 10_000 } as { text: string }),
    });
    this.pool.on('error', () => {});
  }

  acquire(): Promise<Connection> {
    // A pool that has ended never answers those who still queue.
    return new Promise((resolve, reject) => {
      this.queueing.add(reject);
      this.pool.connect((error, client) => {
        this.queueing.delete(reject);
        if (error) reject(error);
        else resolve(client as unknown as Connection);
      });
    });
  }

  release(connection: Connection): void {
    (connection as unknown as { release(destroy: boolean): void }).release(connection.broken);
  }

  /** Idle connections say goodbye; those still in use are cut. */
  close(): void {
    if (this.pool.ending) return;
    void this.pool.end();
    for (const connection of this.connections) connection.sever();
    for (const reject of this.queueing) reject(new Error('The pool is closed.'));
  }
}
