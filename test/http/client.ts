import { Agent, type IncomingHttpHeaders, request } from 'node:http';
import { connect } from 'node:net';

type Headers = Record<string, string | string[]>;

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests read bodies without declaring their shape
  body: any;
}

/** Talks to a server on loopback, and sends paths, headers and bodies exactly as given. */
export class Client {
  port = 0;
  readonly agent = new Agent({ keepAlive: true });

  get(path: string, headers: Headers = {}) {
    return this.send('GET', path, headers);
  }

  post(path: string, json?: unknown, headers: Headers = {}) {
    return this.send('POST', path, { 'content-type': 'application/json', ...headers }, JSON.stringify(json));
  }

  send(method: string, path: string, headers: Headers = {}, body?: string | Buffer): Promise<Reply> {
    const sized =
      body === undefined || headers['transfer-encoding'] ? {} : { 'content-length': Buffer.byteLength(body) };
    const outgoing = this.open(method, path, { ...sized, ...headers });
    outgoing.end(body);
    return replyTo(outgoing);
  }

  /** Starts a request and leaves it to the caller. */
  open(method: string, path: string, headers: Record<string, string | string[] | number | undefined> = {}) {
    const outgoing = request({ host: '127.0.0.1', port: this.port, method, path, headers, agent: this.agent });
    return outgoing.on('error', () => undefined);
  }

  /** Sends bytes that need not be HTTP, and gives all that comes back until the server closes. */
  raw(bytes: string | Buffer): Promise<string> {
    return new Promise((resolve) => {
      let text = '';
      const socket = connect(this.port, '127.0.0.1', () => socket.write(bytes));
      socket.on('data', (chunk) => (text += chunk)).on('error', () => undefined);
      socket.on('close', () => resolve(text));
    });
  }
}

export function replyTo(outgoing: ReturnType<Client['open']>): Promise<Reply> {
  return new Promise((resolve, reject) => {
    outgoing.on('error', reject).on('response', (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk) => (text += chunk));
      response.on('error', reject).on('end', () => {
        const isJSON = text !== '' && /json/.test(response.headers['content-type'] ?? '');
        resolve({
          status: response.statusCode!,
          headers: response.headers,
          text,
          body: isJSON ? JSON.parse(text) : text,
        });
      });
    });
  });
}

/** A promise that a test resolves, to hold a handler or step in place. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const state = { open, waiting: 0, pass: () => (state.waiting++, opened) };
  return state;
}
