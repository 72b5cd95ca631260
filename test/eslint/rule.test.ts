import { execFileSync } from 'node:child_process';
import { Linter } from 'eslint';
import ts from 'typescript-eslint';
import { configs } from '../../src/eslint';
import { projectRoot } from '../support';

const IMPORTS = "import { DBOS, Step, Transaction, Workflow } from 'holdfast';\n";
const TYPESCRIPT = { files: ['**/*.ts'], languageOptions: { parser: ts.parser } } as Linter.Config;
const linter = new Linter();

function lint(code: string, file = 'app.ts') {
  const messages = linter.verify(code, [TYPESCRIPT, configs.recommended], file);
  expect(messages.filter(({ ruleId }) => ruleId !== 'holdfast/deterministic-workflows')).toEqual([]);
  return messages;
}

const kindsIn = (code: string, file?: string) => lint(code, file).map(({ messageId }) => messageId);
const workflow = (body: string, before = '') => `${IMPORTS}${before}
  class Shop { @Workflow() static async buy(ctx: Context) { ${body} } }`;

test.each([
  ['Date.now()', 'time'],
  ["globalThis.Date['now']?.()", 'time'],
  ['(Date as DateConstructor).now!()', 'time'],
  ['const { now: clock } = Date; clock()', 'time'],
  ['performance.now()', 'time'],
  ['process.hrtime.bigint()', 'time'],
  ['new Date()', 'date'],
  ['Date(0)', 'date'],
  ['Math.random()', 'random'],
  ['[1].map(() => Math.random())', 'random'],
  ['crypto.getRandomValues(bytes)', 'random'],
  ['crypto.randomUUID()', 'uuid'],
  ['await new Promise((done) => setTimeout(done, 5))', 'timer'],
  ['setInterval(poll, 5)', 'timer'],
  ['await fetch(url)', 'network'],
  ['fetch.call(null, url)', 'network'],
  ["require('fs').readFileSync(path)", 'file'],
  ["const { readFile } = await import('node:fs/promises'); await readFile(path)", 'file'],
  ['const { at = Date.now() } = order', 'time'],
  ['await ctx.invoke(Shop).charge(Date.now())', 'time'],
  ['await DBOS.runStep(charge, { name: `at ${Date.now()}` })', 'time'],
  ['await DBOS.runStep(chargeAt(Date.now()))', 'time'],
])('%s is reported', (body, kind) => {
  expect(kindsIn(workflow(body))).toEqual([kind]);
});

test.each([
  ["import { randomBytes as bytes } from 'node:crypto';", 'bytes(4)', 'random'],
  ["import nodeCrypto from 'crypto';", 'nodeCrypto.webcrypto.randomUUID()', 'uuid'],
  ["import { v4 } from 'uuid';", 'v4()', 'uuid'],
  ["import { setTimeout as sleep } from 'node:timers/promises';", 'await sleep(5)', 'timer'],
  ["import { promisify } from 'util'; const wait = promisify(setTimeout);", 'await wait(5)', 'timer'],
  ["import * as disk from 'node:fs';", 'await disk.promises.writeFile(path, text)', 'file'],
  ["import disk = require('fs');", 'disk.existsSync(path)', 'file'],
  ["const { promises: { rm } } = require('fs');", 'await rm(path)', 'file'],
  ["import https from 'https';", 'https.get(url)', 'network'],
  ['const stamp = () => again(); function again() { return stamp() + Date.now(); }', 'stamp(); stamp()', 'time'],
  [
    'class Dice { static roll() { return this.raw(); } static raw() { return Math.random(); } }',
    'Dice.roll()',
    'random',
  ],
])('after %s, %s is reported', (before, body, kind) => {
  expect(kindsIn(workflow(body, before))).toEqual([kind]);
});

test.each([
  ['', 'new Date(await ctx.now()); new Date(0); Date.parse(text); Math.max(1, 2); order.fetch()'],
  ['', 'const Date = clock; Date.now(); [1].map((fetch) => fetch())'],
  ['', 'let pick = Math.random; pick = () => 4; pick()'],
  ['', 'const a = b, b = a; a()'],
  ["import { setTimeout, fetch } from './durable';", 'setTimeout(5); fetch(url)'],
  ["import { createHash } from 'crypto';", "createHash('sha256')"],
  ['', 'await DBOS.runStep(() => fetch(url), { shouldRetry: () => Math.random() < 0.5 })'],
  ['', 'await DBOS.runStep(Date.now)'],
  ['', 'const load = () => fetch(url); await DBOS.runStep(load); await DBOS.runStep(() => load())'],
  ['function load() { return fetch(url); }', 'await DBOS.runStep(load.bind(null)); order.load(); use({ load: 1 })'],
  ['function load() { return fetch(url); }', 'let answer: ReturnType<typeof load>; use(x as typeof load)'],
  ['const { runStep } = DBOS;', 'await runStep(async function load() { await fetch(url); })'],
  ['const load = DBOS.registerStep(() => fetch(url));', 'await load()'],
  ['const save = DBOS.registerTransaction(async () => Date.now());', 'await save()'],
  [
    'class A { @Step() static s() { fetch(url); } @Transaction() static t() { Date.now(); } }',
    'ctx.invoke(A).s(); A.t',
  ],
  ['class A { @DBOS.step() static s() { fetch(url); } static unused() { Date.now(); } }', 'await A.s()'],
  ['const startedAt = Date.now();', 'return 1'],
])('after "%s", %s is accepted', (before, body) => {
  expect(kindsIn(workflow(body, before))).toEqual([]);
});

test.each([
  `${IMPORTS} class A { @DBOS.workflow() async run() { Date.now(); } }`,
  `${IMPORTS} class A { @PostApi('/') @Workflow({ name: 'x' }) static async run(ctx) { Date.now(); } }`,
  "import { Workflow as Durable } from 'holdfast'; class A { @Durable() static async run(ctx) { Date.now(); } }",
  "import * as h from 'holdfast'; class A { @h.DBOS.workflow() static async run() { Date.now(); } }",
  "import { DBOS } from './framework'; DBOS.registerWorkflow(async () => Date.now());",
  `${IMPORTS} DBOS.registerWorkflow(run); async function run() { Date.now(); }`,
  `${IMPORTS} const run = (async () => Date.now()) satisfies Job; DBOS.registerWorkflow(run);`,
  `${IMPORTS} class A { async run() { Date.now(); } } const a = new A(); DBOS.registerWorkflow(a.run.bind(a));`,
  `${IMPORTS} const jobs = { async run() { Date.now(); } }; DBOS.registerWorkflow(jobs.run);`,
])('%s declares a workflow', (code) => {
  expect(kindsIn(code)).toEqual(['time']);
});

test("another library's Workflow, and a local DBOS, declare none", () => {
  expect(kindsIn("import { Workflow } from 'other'; class A { @Workflow() run() { Date.now(); } }")).toEqual([]);
  expect(kindsIn(`${IMPORTS} function f(DBOS) { DBOS.registerWorkflow(() => Date.now()); }`)).toEqual([]);
});

test("plain JavaScript is checked with ESLint's own parser", () => {
  const code = "const { DBOS: D } = require('holdfast'); D.registerWorkflow(async function run() { Math.random(); });";
  expect(kindsIn(code, 'app.cjs')).toEqual(['random']);
});

test("a message names the replacement in the workflow's own style", () => {
  const messages = lint(`${IMPORTS} class A {
    @Workflow() static async one(context) { Date.now(); [1].map(() => setTimeout(f)); }
    @DBOS.workflow() static async two() { new Date(); crypto.randomUUID(); fetch(url); }
  }`);
  expect(messages.map(({ message }) => [message.split('()')[0], /`(.*?)`/.exec(message)![1]])).toEqual([
    ['Date.now', 'await context.now()'],
    ['setTimeout', 'await context.sleepms(…)'],
    ['new Date', 'new Date(await DBOS.now())'],
    ['crypto.randomUUID', 'await DBOS.randomUUID()'],
    ['fetch', 'await DBOS.runStep(() => …)'],
  ]);
});

test('holdfast/eslint loads nothing but its own files', () => {
  const script = "require('holdfast/eslint'); JSON.stringify(Object.keys(require.cache).map(path.dirname))";
  const folders = JSON.parse(execFileSync(process.execPath, ['-p', script], { cwd: projectRoot, encoding: 'utf8' }));
  expect([...new Set(folders)]).toEqual([`${projectRoot}/dist/src/eslint`]);
});
