import { BlockList, isIP } from 'node:net';
import { DBOSInitializationError } from '../errors';

/** Where the admin port listens, and whom it answers. */
export interface AdminSettings {
  enabled?: boolean;
  port?: number;
  host: string;
  token?: string;
  allowedHosts?: string[];
  probePort?: number;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Whether a name or address stands for this machine alone. */
export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host.toLowerCase() === 'localhost' : LOOPBACK.check(host, family === 4 ? 'ipv4' : 'ipv6');
}

/** Throws if the admin port would be open to other machines without a token. */
export function checkAdminSettings({ host, token }: AdminSettings): void {
  if (token !== undefined && !/^[\x21-\x7e]+$/.test(token)) {
    throw new DBOSInitializationError('admin.token is sent in a header, so it must be ASCII text without spaces.');
  }
  if (token !== undefined || isLoopback(host)) return;
  throw new DBOSInitializationError(
    `admin.host is ${host}, so other machines could read and change workflows. Set admin.token to a long random text. ` +
      'To open only /healthz, /readyz and /metrics to them, set admin.probePort instead.',
  );
}
