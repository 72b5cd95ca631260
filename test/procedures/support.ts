import { randomBytes } from 'node:crypto';
import type { Logger } from 'holdfast';
import { Registry } from '../../src/decorators/registry';
import { compileProcedures } from '../../src/procedures/compiler/compile';
import { proceduresOf } from '../../src/procedures/launch';
import { withConnection } from '../../src/runtime/store/connection';
import { deployRoutines } from '../../src/runtime/store/procedures';
import { afterFile, connectTo, createDatabase } from '../support';

type Classes = ConstructorParameters<typeof Registry>[0];

/** Set this to a server with PLV8, and the procedures of these tests run in the database. */
export const plv8Url = process.env.PLV8_DATABASE_URL;

/** An empty database on the server with PLV8 if there is one, else on the shared server. */
export async function createProcedureDatabase() {
  if (!plv8Url) return createDatabase();
  const name = `test_${randomBytes(8).toString('hex')}`;
  const server = connectTo(plv8Url);
  await server.query(`create database ${name}`);
  afterFile(() => server.query(`drop database ${name} with (force)`));
  return connectTo(Object.assign(new URL(plv8Url), { pathname: name }).href);
}

/** What `holdfast procedures compile` does, for classes that Jest has loaded. */
export function compile(classes: Classes) {
  return compileProcedures(proceduresOf(new Registry(classes)));
}

/** What `holdfast procedures deploy` does, where there is PLV8. */
export async function deploy(url: string, classes: Classes) {
  if (!plv8Url) return;
  const routines = compile(classes).map(({ name, code }) => ({ name, code, application: 'test' }));
  await withConnection({ connectionString: url }, (client) => deployRoutines(client, routines));
}

/** A logger, and what it was given. */
export function recordingLogger() {
  const entries: { level: string; message: string; fields?: Record<string, unknown> }[] = [];
  const at = (level: string) => (message: unknown, fields?: Record<string, unknown>) =>
    void entries.push({ level, message: String(message), fields });
  const logger: Logger = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  return { logger, entries, matching: (pattern: RegExp) => entries.filter(({ message }) => pattern.test(message)) };
}
