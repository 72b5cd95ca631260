import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { afterFile } from './cleanup';

/** A loopback TCP proxy in front of Postgres that fails on demand. */
export interface PostgresProxy {
  /** The database's URL, through the proxy. */
  url: string;
  /** Closes every open connection. New ones work. */
  dropAll(): void;
  /** Closes every open connection, and each new one at once, until `restore`. */
  refuse(): void;
  /**
   * Open connections go silent for good: neither side gets data or sees the other close. So do new ones until
   * `restore`, unless `newConnections` is false.
   */
  blackHole(options?: { newConnections?: boolean }): void;
  /** New connections work again. */
  restore(): void;
  /**
   * The next request that matches reaches Postgres and runs to its end, but its reply is dropped and its connection
   * closed. Resolves when that has happened. `request` is the bytes as text, so it has the SQL and the parameters;
   * for a prepared statement's later uses, the name and the parameters.
   *
   *     const lost = proxy.swallowReply((request) => request.includes('COMMIT'));
   */
  swallowReply(matches: (request: string) => boolean): Promise<void>;
  /** Like `swallowReply`, but that one connection goes silent for good instead of closing. */
  silenceAfter(matches: (request: string) => boolean): Promise<void>;
  /** Replaces text in the next request that has it. The replacement must be of the same length. */
  garble(text: string, replacement: string): Promise<void>;
  /** Forgets the calls of `swallowReply` and `silenceAfter` that no request has matched. They never resolve. */
  disarm(): void;
}

interface Trap {
  matches(request: string): boolean;
  sprung(): void;
  silences?: boolean;
  alter?(request: Buffer): void;
}

interface Link {
  client: Socket;
  server: Socket;
  silent: boolean;
}

/** The ReadyForQuery message without its status byte: the end of every reply. */
const READY = Buffer.from('Z\0\0\0\x05', 'latin1');

/** Starts a proxy to the database at `databaseUrl`. It is closed after the test file. */
export async function startProxy(databaseUrl: string): Promise<PostgresProxy> {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: Number(url.port), noDelay: true };
  const links = new Set<Link>();
  const traps: Trap[] = [];
  let mode: 'open' | 'refusing' | 'silent' = 'open';

  const cut = (link: Link) => {
    link.client.destroy();
    link.server.destroy();
    links.delete(link);
  };
  const dropAll = () => links.forEach(cut);

  const listener = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    if (mode === 'refusing') return void client.destroy();
    const link: Link = { client, server: connect(target), silent: mode === 'silent' };
    links.add(link);
    let swallowing: { sprung(): void; reply: Buffer } | undefined;

    client.on('data', (chunk: Buffer) => {
      if (link.silent) return;
      const index = swallowing ? -1 : traps.findIndex((trap) => trap.matches(chunk.toString()));
      traps[index]?.alter?.(chunk);
      link.server.write(chunk);
      if (index < 0) return;
      const [{ sprung, silences, alter }] = traps.splice(index, 1);
      if (alter) return sprung();
      if (!silences) return void (swallowing = { sprung, reply: Buffer.alloc(0) });
      link.silent = true;
      sprung();
    });
    link.server.on('data', (chunk: Buffer) => {
      if (link.silent) return;
      if (!swallowing) return void client.write(chunk);
      swallowing.reply = Buffer.concat([swallowing.reply, chunk]);
      if (!swallowing.reply.includes(READY)) return;
      cut(link);
      swallowing.sprung();
    });
    for (const [from, to] of [
      [client, link.server],
      [link.server, client],
    ]) {
      from.on('end', () => link.silent || to.end());
      from.on('error', () => link.silent || cut(link));
    }
    client.on('close', () => link.silent || cut(link));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  afterFile(() => {
    listener.close();
    dropAll();
  });

  url.host = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
  return {
    url: url.href,
    dropAll,
    refuse() {
      mode = 'refusing';
      dropAll();
    },
    blackHole({ newConnections = true } = {}) {
      if (newConnections) mode = 'silent';
      for (const link of links) link.silent = true;
    },
    restore: () => void (mode = 'open'),
    swallowReply: (matches) => new Promise((sprung) => traps.push({ matches, sprung })),
    silenceAfter: (matches) => new Promise((sprung) => traps.push({ matches, sprung, silences: true })),
    garble: (text, replacement) =>
      new Promise((sprung) => {
        const alter = (request: Buffer) => request.write(replacement, request.indexOf(text));
        traps.push({ matches: (request) => request.includes(text), sprung, alter });
      }),
    disarm: () => void traps.splice(0),
  };
}
