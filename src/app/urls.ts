import { isIPv6 } from 'node:net';

/** Where someone on this machine reaches a server that listens at this address. */
export function urlOf(host: string | undefined, port: number): string {
  if (host === undefined || host === '0.0.0.0' || host === '::') return `http://localhost:${port}`;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
