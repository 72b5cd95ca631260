import { createServer, type RequestListener, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { DBOSInitializationError } from '../errors';

/** A server that accepts connections. */
export interface Listener {
  /** The port that it got, also when 0 was asked for. */
  port: number;
  /** Stops accepting, lets running requests finish for up to `graceSeconds`, then cuts them off. Safe to call twice. */
  close(graceSeconds: number): Promise<void>;
}

/** Emitted on a running response when its server begins to close, so that one without an end of its own can end. */
export const SERVER_CLOSING = Symbol('holdfast.serverClosing');

/** Longer than the minute for which load balancers keep idle connections, so that they are the ones to close. */
const KEEP_ALIVE_MS = 65_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

const UNREADABLE = new Map<string | undefined, [number, string]>([
  ['HPE_HEADER_OVERFLOW', [431, 'The URL and headers are too long. Send large values in the body.']],
  ['HPE_INVALID_URL', [400, 'The URL is not valid. Percent-encode all characters that are not printable ASCII.']],
  ['ERR_HTTP_REQUEST_TIMEOUT', [408, 'The request did not arrive in time.']],
]);

/** Serves `requestListener` on a port. Without a `host` it listens on all addresses. */
export async function listen(
  requestListener: RequestListener,
  { port, host }: { port: number; host?: string },
): Promise<Listener> {
  const latestResponses = new Map<Socket, ServerResponse | undefined>();
  let closed: Promise<void> | undefined;

  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    latestResponses.set(request.socket, response);
    if (closed) response.shouldKeepAlive = false;
    requestListener(request, response);
  });
  server.on('connection', (socket) => {
    latestResponses.set(socket, undefined);
    socket.once('close', () => latestResponses.delete(socket));
  });
  server.on('clientError', (error: NodeJS.ErrnoException, socket: Socket) => {
    const response = latestResponses.get(socket);
    const isAnswering = response?.headersSent && !response.writableFinished;
    if (socket.writable && !isAnswering) socket.write(rawErrorResponse(error.code));
    socket.destroy();
  });
  await bind(server, port, host);

  async function close(graceSeconds: number): Promise<void> {
    const allClosed = new Promise((resolve) => server.close(resolve));
    for (const [socket, response] of latestResponses) closeWhenAnswered(socket, response);
    const deadline = setTimeout(() => server.closeAllConnections(), Math.min(graceSeconds * 1000, MAX_TIMER_MS));
    await allClosed;
    clearTimeout(deadline);
  }
  return { port: (server.address() as AddressInfo).port, close: (graceSeconds) => (closed ??= close(graceSeconds)) };
}

function closeWhenAnswered(socket: Socket, response: ServerResponse | undefined): void {
  if (!response || response.writableFinished) return socket.destroySoon();
  response.shouldKeepAlive = false;
  response.once('finish', () => socket.destroySoon());
  response.emit(SERVER_CLOSING);
}

function bind(server: Server, port: number, host: string | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    server.on('error', (cause: NodeJS.ErrnoException) => {
      const reasons: Record<string, string> = {
        EADDRINUSE: 'it is already in use. Stop the program that holds it, or choose another port',
        EACCES: 'this user may not open it. Choose a port above 1023',
        EADDRNOTAVAIL: 'this machine has no such address. Choose another host',
      };
      const place = `port ${port}${host ? ` of ${host}` : ''}`;
      const reason = reasons[cause.code ?? ''] ?? cause.message;
      reject(new DBOSInitializationError(`Cannot listen on ${place}: ${reason}.`, { cause }));
    });
    server.listen(port, host, resolve);
  });
}

/** The answer to bytes that never became a request, and so never reach Koa. */
function rawErrorResponse(code: string | undefined): string {
  const [status, message] = UNREADABLE.get(code) ?? [400, 'The request is not valid HTTP.'];
  const body = JSON.stringify({ status, message });
  const headers = `Connection: close\r\nContent-Type: application/json; charset=utf-8\r\nContent-Length: ${body.length}`;
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`;
}
