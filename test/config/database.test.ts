import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { inspect } from 'node:util';
import { loadSettings, type DBOSConfig } from '../../src/app/config';
import { readUrl } from '../../src/app/config/connection-url';
import { openDatabase } from '../../src/app/database';
import { afterFile, connectTo, freePort, sharedServerUrl, tempDirectory, useDatabase } from '../support';

const db = useDatabase();
const logger = { debug() {}, info() {}, warn() {}, error() {} };
const open = (config: DBOSConfig) => openDatabase(loadSettings(config), logger);
const failureOf = (config: DBOSConfig) =>
  open(config).then(
    () => 'opened',
    (error) => inspect(error),
  );
const connectionFromUrl = (url: string) => readUrl(url, 'The database URL').connection;
const uniqueName = () => `name_${randomBytes(6).toString('hex')}`;

describe('a URL', () => {
  test('becomes separate fields', () => {
    expect(connectionFromUrl(' postgres://a%40b:p%2Fw@[::1]:6543/my%20db?options=-c%20x%3D1\n')).toEqual({
      host: '::1',
      port: 6543,
      user: 'a@b',
      password: 'p/w',
      database: 'my db',
      options: '-c x=1',
      ssl: false,
    });
    expect(connectionFromUrl('postgresql://me@/shop?host=/run/postgresql')).toMatchObject({
      host: '/run/postgresql',
      database: 'shop',
      ssl: false,
    });
  });

  test.each([
    ['localhost/db', false],
    ['127.0.0.1/db?sslmode=prefer', false],
    ['localhost/db?sslmode=require', { rejectUnauthorized: true }],
    ['db.test/db', { rejectUnauthorized: true }],
    ['127.0.0.1.db.test/db', { rejectUnauthorized: true }],
    ['db.test/db?sslmode=prefer', { rejectUnauthorized: true }],
    ['db.test/db?sslmode=no-verify', { rejectUnauthorized: false }],
    ['db.test/db?sslmode=disable', false],
    ['db.test/db?ssl=false', false],
  ])('to %s has the TLS setting %j', (address, ssl) => {
    expect(connectionFromUrl(`postgres://u@${address}`)).toMatchObject({ ssl });
  });

  test.each([
    'mysql://u:secret@h/db',
    'postgres://u:secret#1@h/db',
    'postgres://u:123/secret@h/db',
    'postgres://u:123?secret@h/db',
    'postgres://u:secret@h/db?sslmode=on',
    'host=h password=secret',
  ])('such as %s is refused without being quoted', (url) => {
    expect(() => connectionFromUrl(url)).toThrow('The database URL');
    expect(() => connectionFromUrl(url)).not.toThrow('secret');
  });
});

describe('a configured server', () => {
  test('gets a missing database created, also by several at once', async () => {
    const name = `Odd "${uniqueName()}" 100%`;
    const { hostname, port, username, password } = new URL(db.url);
    const database = { hostname, port: Number(port), username, password, app_db_name: name };
    const [opened] = await Promise.all([open({ database }), open({ database }), open({ database })]);
    expect(opened).toMatchObject({ singleHost: false, connection: { database: name } });
    expect(await db.query('SELECT datname FROM pg_database WHERE datname = $1', [name])).toEqual([{ datname: name }]);
  });

  test('that does not allow creating it says so', async () => {
    const url = new URL(sharedServerUrl(uniqueName()));
    Object.assign(url, { username: uniqueName(), password: 'secret' });
    await db.query(`CREATE ROLE ${url.username} LOGIN PASSWORD 'secret'`);
    expect(await failureOf({ databaseUrl: url.href })).toMatch(
      /Cannot create the database .*permission denied.*CREATEDB/,
    );
  });

  test('that cannot be used is named with the cause, never with the password', async () => {
    const withPassword = db.url.replace(/:\w+@/, ':hunter2@');
    const failures = [
      await failureOf({ databaseUrl: withPassword }),
      await failureOf({ databaseUrl: withPassword.replace(/:\d+\//, `:${await freePort()}/`) }),
      await failureOf({ databaseUrl: withPassword, database: { ssl: true } }),
      await failureOf({ databaseUrl: db.url.replace(/:\w+@/, '@') }),
    ];
    expect(failures).toEqual([
      expect.stringMatching(/at 127\.0\.0\.1:\d+ as "postgres" \(from databaseUrl\): password authentication failed/),
      expect.stringMatching(/ECONNREFUSED.*server is running/),
      expect.stringContaining('sslmode=disable'),
      expect.stringContaining('Check the user, the password'),
    ]);
    expect(failures.join()).not.toContain('hunter2');
  });

  test('must show a trusted certificate for its own name', async () => {
    const [right, other] = [await startTlsFront('IP:127.0.0.1'), await startTlsFront('DNS:localhost')];
    expect(await failureOf({ databaseUrl: `${right.url}?sslmode=require` })).toMatch(/self-signed.*database\.ssl_ca/);
    expect(await failureOf({ databaseUrl: right.url, database: { ssl_ca: right.ca } })).toBe('opened');
    expect(await failureOf({ databaseUrl: other.url, database: { ssl_ca: other.ca } })).toContain('does not match');

    const { url } = await open({ databaseUrl: other.url, database: { ssl: 'no-verify' } });
    expect(await connectTo(url).query('SELECT 1 AS one')).toEqual([{ one: 1 }]);
  });
});

/** Takes Postgres's TLS handshake with a new self-signed certificate, and passes the rest on to the test database. */
async function startTlsFront(altName: string) {
  const directory = tempDirectory();
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext';
  execFileSync('openssl', [...request.split(' '), `subjectAltName=${altName}`], { cwd: directory, stdio: 'pipe' });
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(directory, name)));
  const url = new URL(db.url);
  const databasePort = Number(url.port);
  const front = createServer((socket) =>
    socket.once('data', () => {
      socket.write('S');
      const secure = new TLSSocket(socket, { isServer: true, key, cert });
      const backend = connect(databasePort, '127.0.0.1');
      secure.pipe(backend).pipe(secure);
      secure.on('error', () => undefined).on('close', () => backend.destroy());
      backend.on('error', () => secure.destroy());
    }),
  );
  await once(front.listen(0, '127.0.0.1'), 'listening');
  afterFile(() => front.close());
  url.port = String((front.address() as AddressInfo).port);
  return { url: url.href, ca: join(directory, 'cert.pem') };
}
