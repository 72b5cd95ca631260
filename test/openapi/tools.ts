import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import Ajv2020 from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { cliPath, createDatabase, projectRoot, startProcess, tempDirectory } from '../support';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look into documents without declaring their shape
export type Document = any;

/** Runs a script with Node to its end. */
export async function runNode(args: string[], cwd?: string) {
  const child = startProcess([process.execPath, ...args], { cwd });
  const { code } = await child.exited;
  return { code, output: child.output };
}

/** Runs the command of a dev dependency. */
export function runTool(name: string, args: string[], cwd?: string) {
  return runNode([join(projectRoot, 'node_modules', '.bin', name), ...args], cwd);
}

/** Runs `holdfast openapi`. */
export function runOpenApi(cwd: string, ...args: string[]) {
  return runNode([cliPath, 'openapi', ...args], cwd);
}

/** Runs `holdfast start` on a new database, until the test file ends. */
export async function serve(cwd: string, env: Record<string, string> = {}) {
  const DATABASE_URL = (await createDatabase()).url;
  const server = startProcess([process.execPath, cliPath, 'start', '-p', '0'], { cwd, env: { DATABASE_URL, ...env } });
  const [, url] = await server.waitForOutput(/is listening on (\S+)\n/);
  return { url, server, document: async (): Promise<Document> => (await fetch(`${url}/openapi.json`)).json() };
}

/** What an independent validator says about a document. */
export function validate(document: Document) {
  const file = join(tempDirectory(), 'openapi.json');
  writeFileSync(file, JSON.stringify(document));
  return runTool('validate-api', [file]);
}

/** How a value breaks a schema of the document, according to Ajv. */
export function violations(document: Document, schema: object, value: unknown): string[] {
  const isOld = document.openapi === '3.0.3';
  const ajv = new (isOld ? Ajv : Ajv2020)({
    strict: false,
    meta: false,
    validateSchema: false,
    allErrors: true,
    formats: { bigint: true },
  });
  addFormats(ajv);
  // Ajv knows `nullable`, but not the flags that 3.0 has for exclusive bounds.
  const whole = JSON.parse(JSON.stringify({ ...schema, components: document.components }), (_key, part) => {
    if (!isOld || part?.exclusiveMinimum !== true) return part;
    const { minimum, ...rest } = part;
    return { ...rest, exclusiveMinimum: minimum };
  });
  const check = ajv.compile(whole);
  return check(value) ? [] : check.errors!.map((error) => `${error.instancePath} ${error.message}`);
}

/** How a response departs from what the document lists for exactly its status, or else for `fallback`. */
export async function departures(document: Document, operation: Document, response: Response, fallback = '') {
  const listed = operation.responses[response.status] ?? operation.responses[fallback];
  if (!listed) return [`${response.status} is not listed`];
  const missing = Object.keys(listed.headers ?? {}).filter(
    (name) => listed.headers[name].required && !response.headers.has(name),
  );
  if (missing.length > 0) return [`${missing} is missing`];
  const text = await response.text();
  if (text === '' && !listed.content) return [];
  const type = response.headers.get('Content-Type')?.split(';')[0] ?? '';
  const content = listed.content?.[type] ?? listed.content?.['*/*'];
  if (!content) return [`${type} is not listed`];
  return violations(document, content.schema, type === 'application/json' ? JSON.parse(text) : text);
}
