import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { projectRoot, tempDirectory } from '../support';
import { type Document, runOpenApi, runTool, serve } from './tools';

const source = (total: string) => `
import { GetApi, type HandlerContext } from 'holdfast';
export class Till {
  @GetApi('/total')
  static async total(_ctx: HandlerContext) {
    return { total: ${total}, no: true };
  }
}`;
const compilerOptions = {
  module: 'node16',
  target: 'es2022',
  lib: ['es2022'],
  types: [],
  rootDir: 'src',
  outDir: 'dist',
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  noCheck: true,
};

let app: string;
const at = (file: string) => join(app, file);
const totalIn = (document: Document) =>
  document.paths['/total'].get.responses[200].content['application/json'].schema.properties?.total;

beforeAll(async () => {
  app = tempDirectory({
    'package.json': '{"name":"till","type":"module"}',
    'dbos-config.yaml': 'runtimeConfig: { host: 127.0.0.1 }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'src/operations.ts': source('1'),
    'report-modules.cjs': `process.on('exit', () => console.log(Object.keys(require.cache).join('\\n')));`,
  });
  mkdirSync(at('node_modules'));
  symlinkSync(projectRoot, at('node_modules/holdfast'), 'junction');
  expect(await runTool('tsc', [], app)).toEqual({ code: 0, output: '' });
  expect(await runOpenApi(app, '--out', 'api/openapi.yaml')).toMatchObject({ code: 0 });
});

/** Changes a file of the app, or deletes it, for as long as `run` takes. */
async function withChange(file: string, change: (text: string) => string | undefined, run: () => Promise<void>) {
  const before = readFileSync(at(file), 'utf8');
  const after = change(before);
  if (after === undefined) rmSync(at(file));
  else writeFileSync(at(file), after);
  await run().finally(() => writeFileSync(at(file), before));
}

describe('holdfast openapi', () => {
  test('writes YAML that either version of YAML reads alike, and starts no database', () => {
    const text = readFileSync(at('api/openapi.yaml'), 'utf8');
    expect(totalIn(parse(text))).toEqual({ type: 'number' });
    expect(parse(text, { version: '1.1' })).toEqual(parse(text));
    expect(existsSync(at('.holdfast'))).toBe(false);
  });

  test('--check fails for a file that is out of date, and leaves it alone', async () => {
    await withChange(
      'api/openapi.yaml',
      (text) => text.replace('/total', '/sum'),
      async () => {
        const outcome = await runOpenApi(app, '--check', '--out', 'api/openapi.yaml');
        expect(outcome).toEqual({ code: 1, output: expect.stringContaining('openapi.yaml is out of date') });
        expect(readFileSync(at('api/openapi.yaml'), 'utf8')).toContain('/sum');
      },
    );
  });

  test('--check passes for a current file, also if a source was saved again unchanged', async () => {
    utimesSync(at('src/operations.ts'), new Date(), new Date());
    expect(await runOpenApi(app, '--check', '--out', 'api/openapi.yaml')).toMatchObject({ code: 0 });
  });

  test('refuses to describe sources that are ahead of the build', async () => {
    await withChange(
      'src/operations.ts',
      () => source('"one"'),
      async () => {
        const message = 'src/operations.ts has changed since it was built';
        expect(await runOpenApi(app)).toEqual({ code: 1, output: expect.stringContaining(message) });
      },
    );
  });

  test.each([
    [['--out', 'api.txt'], 'must end in .json, .yaml or .yml'],
    [['--openapi-version', '2'], '3.0.3, 3.1'],
    [['--project', 'missing.json'], 'missing.json. Name the tsconfig.json'],
    [['--project', 'src/operations.ts'], 'operations.ts: '],
  ])('explains what is wrong with %j', async (args, message) => {
    const { code, output } = await runOpenApi(app, ...args);
    expect({ code, output }).toEqual({ code: 1, output: expect.stringContaining(message) });
    expect(output).not.toContain('    at ');
  });
});

describe('the server', () => {
  test('serves generated types where no sources are deployed, and loads no compiler', async () => {
    await withChange(
      'src/operations.ts',
      () => undefined,
      async () => {
        const { server, document } = await serve(app, { NODE_OPTIONS: '--require ./report-modules.cjs' });
        expect(totalIn(await document())).toEqual({ type: 'number' });
        await server.kill('SIGTERM');
        expect(server.output).toMatch(/node_modules.koa/);
        expect(server.output).not.toMatch(/node_modules.(@ts-morph|typescript)/);
      },
    );
  });

  test.each([
    [
      'dist/operations.js',
      (text: string) => text.replace('total: 1', 'total: "one"'),
      'dist/operations.js has changed',
    ],
    ['src/operations.ts', () => source('"one"'), 'src/operations.ts has changed'],
    ['openapi.types.json', (text: string) => text.slice(0, 40), 'openapi.types.json cannot be read'],
  ])('withholds the types and says why after a change to %s', async (file, change, reason) => {
    await withChange(file, change, async () => {
      const { server, document } = await serve(app);
      expect(totalIn(await document())).toBeUndefined();
      await server.waitForOutput(reason);
    });
  });
});
