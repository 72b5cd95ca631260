import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cliPath, createDatabase, fixturePath, projectRoot, startProcess, tempDirectory } from '../support';
import { createProcedureDatabase, plv8Url } from './support';

/** A built application as an ES module without semicolons, unlike what Jest and the fixtures give the compiler. */
function application(helper: string, config = '{}') {
  const directory = tempDirectory({
    'dbos-config.yaml': 'name: shop\nruntimeConfig: { entrypoints: [app.mjs], host: 127.0.0.1, port: 0 }',
    'helper.mjs': `export const fee = () =>\n  ${helper}\n`,
    'app.mjs': `import { StoredProcedure } from 'holdfast'
      import { fee } from './helper.mjs'
      export class Shop {
        static async quote(ctx) {
          const sql = 'select current_query() as sent'
          await ctx.query(sql)
          return [fee(), (await ctx.query(sql)).rows[0].sent.includes('holdfast_procedures') ? 'database' : 'process']
        }
      }
      const method = Object.getOwnPropertyDescriptor(Shop, 'quote')
      StoredProcedure(${config})(Shop, 'quote', method)
      Object.defineProperty(Shop, 'quote', method)`,
    'call.mjs': `import { createTestingRuntime } from 'holdfast'
      import { Shop } from './app.mjs'
      const runtime = await createTestingRuntime()
      console.log('quote:', ...(await runtime.invoke(Shop).quote()))
      await runtime.destroy()`,
  });
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(projectRoot, join(directory, 'node_modules', 'holdfast'));
  return directory;
}

async function node(cwd: string, args: string[], env = {}) {
  const child = startProcess([process.execPath, ...args], { cwd, env });
  return { code: (await child.exited).code, output: child.output };
}

const ending = (code: number, text: RegExp) => ({ code, output: expect.stringMatching(text) });

test('compile needs no database, and writes the SQL on request', async () => {
  const config = JSON.stringify({ runtimeConfig: { entrypoints: [fixturePath('procedures/samples')] } });
  const app = tempDirectory({ 'dbos-config.yaml': config });
  const result = await node(app, [cliPath, 'procedures', 'compile', '-o', 'out.sql']);
  expect(result).toEqual(ending(0, /Compiled samples_helpers_[0-9a-f]{20}/));
  expect(readFileSync(join(app, 'out.sql'), 'utf8').match(/language plv8/g)).toHaveLength(7);
});

test('compile fails with file and line, unless the procedure stays local', async () => {
  const compile = (config?: string) => node(application('process.pid', config), [cliPath, 'procedures', 'compile']);
  expect(await compile()).toEqual(ending(1, /^helper.mjs:2: Shop.quote cannot run in the database: it uses process/));
  expect(await compile('{ executeLocally: true }')).toEqual(ending(0, /^warning: helper.mjs:2/));
});

test('deploy says so where there is no PLV8', async () => {
  const env = { DATABASE_URL: (await createDatabase()).url };
  expect(await node(application('1'), [cliPath, 'procedures', 'deploy'], env)).toEqual(ending(1, /has no PLV8/));
});

(plv8Url ? describe : describe.skip)('on PLV8', () => {
  async function setUp() {
    const db = await createProcedureDatabase();
    const env = { DATABASE_URL: db.url };
    return {
      db,
      procedures: (app: string, ...args: string[]) => node(app, [cliPath, 'procedures', ...args], env),
      call: (app: string, more = {}) => node(app, ['call.mjs'], { ...env, ...more }),
    };
  }

  test('two builds run side by side until the old routines are dropped', async () => {
    const { procedures, call } = await setUp();
    const [older, newer] = [application('1'), application('2')];
    const notDeployed = ending(1, /Shop.quote. Run "holdfast procedures deploy"/);
    expect(await procedures(older, 'deploy')).toEqual(ending(0, /Deployed shop_quote_/));
    expect(await procedures(older, 'deploy')).toEqual(ending(0, /is in place/));
    expect(await call(newer)).toEqual(notDeployed);
    await procedures(newer, 'deploy');
    expect([await call(older), await call(newer)]).toEqual([
      ending(0, /quote: 1 database/),
      ending(0, /quote: 2 database/),
    ]);

    await procedures(newer, 'drop', '--stale');
    expect([await call(older), await call(newer)]).toEqual([notDeployed, ending(0, /quote: 2 database/)]);
    expect(await procedures(older, 'drop')).toEqual(ending(0, /nothing to drop/));
    expect(await procedures(newer, 'drop')).toEqual(ending(0, /Dropped shop_quote_/));
    await procedures(newer, 'deploy');
    await procedures(older, 'drop', '--all');
    expect(await call(newer)).toEqual(notDeployed);
  });

  test('the written SQL deploys too, and a process in another time zone runs locally', async () => {
    const { db, procedures, call } = await setUp();
    const app = application('1');
    await procedures(app, 'compile', '-o', 'out.sql');
    await db.query(readFileSync(join(app, 'out.sql'), 'utf8'));
    expect(await call(app)).toEqual(ending(0, /quote: 1 database/));
    expect(await call(app, { TZ: 'Pacific/Chatham' })).toEqual(ending(0, /another time zone[^]*quote: 1 process/));
  });
});
