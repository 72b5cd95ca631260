import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type { ClientConfig } from 'pg';
import { DBOSInitializationError, messageOf } from '../../errors';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];

/**
 * Reads a Postgres URL. Hosts other than this machine get verified TLS unless it says otherwise.
 * The URL that comes back spells out the choice of TLS, so that other programs make the same.
 * No message quotes the URL, since it holds the password.
 */
export function readUrl(
  text: string,
  origin: string,
  defaultParameters: Record<string, string> = {},
): { connection: ClientConfig; url: string } {
  const refuse = (problem: string): never => {
    throw new DBOSInitializationError(`${origin} ${problem}`);
  };
  const url = parse(text.trim()) ?? refuse(MALFORMED);
  const given = url.searchParams;
  if (!given.has('sslmode') && given.has('ssl')) {
    const ssl = given.get('ssl') ?? '';
    given.set('sslmode', /^(true|1)$/.test(ssl) ? 'verify-full' : /^(false|0)$/.test(ssl) ? 'disable' : ssl);
  }
  given.delete('ssl');
  for (const [key, value] of Object.entries(defaultParameters)) if (!given.has(key)) given.set(key, value);
  const parameter = (key: string): string | undefined => given.get(key) || undefined;

  const host = parameter('host') ?? decode(url.hostname).replace(/^\[(.*)\]$/, '$1');
  const port = Number(parameter('port') ?? (url.port || 5432));
  if (!Number.isInteger(port) || port < 1 || port > 65535) refuse('has a port that is not from 1 to 65535.');

  const asked = parameter('sslmode') ?? (process.env.PGSSLMODE || (given.has('sslrootcert') ? 'require' : 'prefer'));
  if (!SSL_MODES.includes(asked)) refuse(`has an unknown sslmode. Use one of ${SSL_MODES.join(', ')}.`);
  const isLocal = /^(\/.*|(.+\.)?localhost|127(\.\d+){3}|::1)$/i.test(host);
  const isOptional = asked === 'allow' || asked === 'prefer';
  const mode = isOptional && isLocal ? 'disable' : isOptional || asked === 'require' ? 'verify-full' : asked;
  given.set('sslmode', mode);

  const fileIn = (key: string): string | undefined => {
    const file = parameter(key);
    try {
      return file === undefined || file === 'system' ? undefined : readFileSync(file, 'utf8');
    } catch (error) {
      return refuse(`has a TLS file (${key}) that cannot be read: ${messageOf(error)}`);
    }
  };
  const tls = (): ConnectionOptions => ({
    // Without this, the certificate of a server named by its IP address is checked against "localhost".
    host,
    rejectUnauthorized: mode !== 'no-verify',
    ca: fileIn('sslrootcert'),
    cert: fileIn('sslcert'),
    key: fileIn('sslkey'),
    ...(mode === 'verify-ca' && { checkServerIdentity: () => undefined }),
  });

  const user = parameter('user') ?? (decode(url.username) || process.env.PGUSER || 'postgres');
  const timeoutSeconds = Number(parameter('connect_timeout'));
  const connection: ClientConfig = {
    host,
    port,
    user,
    password: parameter('password') ?? (decode(url.password) || undefined),
    database: parameter('dbname') ?? (decode(url.pathname.slice(1)) || process.env.PGDATABASE || user),
    ssl: mode !== 'disable' && tls(),
    ...(given.has('application_name') && { application_name: parameter('application_name') }),
    ...(given.has('options') && { options: parameter('options') }),
    ...(timeoutSeconds > 0 && { connectionTimeoutMillis: timeoutSeconds * 1000 }),
  };
  // Only some readers of Postgres URLs take + for a space.
  url.search = given.toString().replaceAll('+', '%20');
  return { connection, url: url.href };
}

const MALFORMED =
  'is not of the form postgresql://user:password@host:port/database. ' +
  'Characters such as / ? # in the password must be percent-encoded.';

function parse(text: string): URL | undefined {
  // The host may be left out, as it is for a Unix socket given by the parameter `host`.
  const withHost = text.replace(/^(\w+:\/\/(?:[^/?#]*@)?)(?=[/?]|:\d+(?:[/?]|$)|$)/, '$1localhost');
  if (!/^postgres(ql)?:\/\//i.test(withHost) || !URL.canParse(withHost)) return undefined;
  const url = new URL(withHost);
  // These are the signs of a password that an unescaped character has cut in two.
  const isCut = url.hash !== '' || [url.pathname, ...url.searchParams.keys()].some((part) => part.includes('@'));
  return isCut ? undefined : url;
}

/** A % that starts no escape stands for itself. */
function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
