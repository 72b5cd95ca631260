import { Agent, request } from 'node:http';

// A connection that rests is closed before the server would do so, lest a request meet it closing.
const agent = new Agent({ keepAlive: true, maxFreeSockets: Infinity, timeout: 60_000, scheduling: 'fifo' });

/** A call of a durable route. */
export interface Call {
  path: string;
  /** The idempotency key. */
  key: string;
  body: object;
  /** Whether to wait for the result, rather than for the start. */
  waits: boolean;
}

/** A response, or with status 0 the reason why there was none. */
export interface Reply {
  status: number;
  text: string;
  retryAfter?: string;
}

/** Whether the bank has taken the call on. */
export function isAcknowledgement({ status }: Reply): boolean {
  return status >= 200 && status < 300;
}

/** Posts to a process on loopback, once. */
export function post(port: number, { path, key, body, waits }: Call, timeoutMs: number): Promise<Reply> {
  const headers = {
    'Content-Type': 'application/json',
    'Idempotency-Key': key,
    ...(waits ? {} : { Prefer: 'respond-async' }),
  };
  return new Promise((resolve) => {
    const settle = (reply: Reply): void => {
      clearTimeout(timer);
      resolve(reply);
    };
    const fail = (error: NodeJS.ErrnoException): void => settle({ status: 0, text: error.code ?? error.message });
    const sent = request({ host: '127.0.0.1', port, path, method: 'POST', headers, agent }, (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk: string) => (text += chunk));
      response.on('error', fail).on('end', () => {
        settle({ status: response.statusCode ?? 0, text, retryAfter: response.headers['retry-after'] });
      });
    });
    const timer = setTimeout(() => sent.destroy(new Error('timeout')), timeoutMs);
    sent.on('error', fail).end(JSON.stringify(body));
  });
}
