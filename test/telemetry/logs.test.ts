import { stripVTControlCharacters } from 'node:util';
import { Client } from '../http/client';
import { startProcess, type TestProcess, until, useDatabase } from '../support';

const db = useDatabase();

function useApp(output: 'pipe' | 'terminal') {
  const app = { client: new Client(), child: undefined as unknown as TestProcess };
  beforeAll(async () => {
    app.child = startProcess('telemetry/logging-app', { args: [output], env: { DATABASE_URL: db.url } });
    app.client.port = (await app.child.waitForMessage()).port;
  });
  afterAll(() => app.child.kill());
  return app;
}

describe('into a pipe', () => {
  const app = useApp('pipe');
  const entries = () =>
    app.child.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const entry = (message: string) => until(() => entries().find(({ msg }) => msg === message), message);

  test("each entry is a line of JSON with the request's ID, whatever its text and fields hold", async () => {
    const text = '100%s\n{"level":"error"}';
    await app.client.get(`/say?text=${encodeURIComponent(text)}`, { 'x-request-id': 'r1' });
    expect(await entry(text)).toMatchObject({ level: 'info', _level: 'forged', requestID: 'r1', big: 2 ** 64 });
    expect(await entry('answered 204')).not.toHaveProperty('requestID');
    expect(app.child.stdout).not.toContain('too quiet');
  });

  test("a workflow's entries carry both IDs, through either logger", async () => {
    await app.client.post('/work', {}, { 'x-request-id': 'r2', 'idempotency-key': 'w2' });
    for (const message of ['by context', 'by DBOS'])
      expect(await entry(message)).toMatchObject({ requestID: 'r2', workflowID: 'w2' });
  });

  test('a 500 is logged with its stack and cause, but not with the objects that an error carries', async () => {
    const { body } = await app.client.get('/upstream');
    expect(await entry('GET /upstream failed')).toMatchObject({
      level: 'error',
      requestID: body.details.requestID,
      error: {
        message: 'the bank is away',
        stack: expect.stringContaining('logging-app'),
        cause: { type: 'TypeError', message: 'refused', code: 'E42' },
      },
    });
    expect(app.child.output).not.toContain('secret');
  });

  test("a masked argument is kept out of the URL and the database's error", async () => {
    const { headers } = await app.client.post('/pins/secret-pin');
    expect(await entry('POST /pins/:pin failed')).toMatchObject({
      workflowID: headers['workflow-id'],
      error: { message: expect.stringContaining('integer: "***"') },
    });
    expect(app.child.output).not.toContain('secret');
  });
});

describe('on a terminal', () => {
  const app = useApp('terminal');

  test("entries are readable, and a request's text can neither steer the terminal nor pass for an entry", async () => {
    await app.client.get(`/say?text=${encodeURIComponent('hello\x1b[2J\n[00:00:00.000] ERROR: forged')}`);
    await app.child.waitForOutput('answered 204');
    const shown = stripVTControlCharacters(app.child.stdout);
    expect(shown).toMatch(/^\[[\d:.]+\] INFO: hello\\x1b\[2J\n +\[00:00:00.000\] ERROR: forged.*requestID/m);
    expect(shown).not.toMatch(/^\S+ ERROR/m);
  });

  test('an error shows its stack on lines of its own', async () => {
    await app.client.get('/upstream');
    await app.child.waitForOutput('answered 500');
    expect(app.child.stdout).toMatch(/the bank is away\n +at .*logging-app/);
  });
});
