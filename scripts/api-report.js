// Checks the built package's types against the reports in api/, or with --update writes those. Either way it fails on
// `any`, and on an exported name without a doc comment.
const { existsSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { parseArgs } = require('node:util');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const ts = require('typescript');

const root = join(__dirname, '..');
const drafts = join(root, '.build', 'api');
const ENTRY_POINTS = { holdfast: 'dist/src/index.d.ts', 'holdfast-eslint': 'dist/src/eslint/index.d.ts' };

function extract(name, entryPoint) {
  const ignored = { default: { logLevel: 'none' } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, entryPoint),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'node16', target: 'es2022', types: ['node'], strict: true, skipLibCheck: true },
          files: [join(root, entryPoint)],
        },
      },
      // Types that are only reachable, as the parts of `DBOS` are, belong to the promise too.
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: drafts,
        reportTempFolder: join(drafts, 'temp'),
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: ignored,
        tsdocMessageReporting: ignored,
      },
    },
  });
  mkdirSync(drafts, { recursive: true });
  const messageCallback = (message) => (message.handled = message.category === 'console');
  if (!Extractor.invoke(config, { localBuild: true, messageCallback }).succeeded)
    throw new Error(`Cannot read ${name}.`);
  return join(drafts, `${name}.api.md`);
}

function flawsOf(report) {
  const source = ts.createSourceFile('api.d.ts', /```ts\n(.*)```/s.exec(report)[1], ts.ScriptTarget.Latest, true);
  const lineOf = (node) => source.text.split('\n')[source.getLineAndCharacterOfPosition(node.getStart()).line].trim();
  const flaws = [];
  const findAny = (node) => {
    if (node.kind === ts.SyntaxKind.AnyKeyword) flaws.push(`"any" in: ${lineOf(node)}`);
    ts.forEachChild(node, findAny);
  };
  findAny(source);

  const exportLists = source.statements
    .filter(ts.isExportDeclaration)
    .flatMap((list) => list.exportClause?.elements ?? []);
  const listed = exportLists.map((entry) => (entry.propertyName ?? entry.name).text);
  for (const statement of source.statements) {
    const name = (statement.declarationList?.declarations[0] ?? statement).name?.text;
    const isExported = statement.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword);
    const comments = source.text.slice(statement.pos, statement.getStart());
    if ((isExported || listed.includes(name)) && comments.includes('(undocumented)')) {
      flaws.push(`No doc comment on: ${lineOf(statement)}`);
    }
  }
  return flaws;
}

const { update } = parseArgs({ options: { update: { type: 'boolean' } } }).values;
const problems = [];
for (const [name, entryPoint] of Object.entries(ENTRY_POINTS)) {
  const draft = extract(name, entryPoint);
  const report = readFileSync(draft, 'utf8');
  const committed = join(root, 'api', `${name}.api.md`);
  problems.push(...flawsOf(report));
  if (update) {
    writeFileSync(committed, report);
  } else if (!existsSync(committed) || readFileSync(committed, 'utf8').replaceAll('\r\n', '\n') !== report) {
    spawnSync('git', ['--no-pager', 'diff', '--no-index', committed, draft], { stdio: 'inherit' });
    problems.push(`The public API differs from api/${name}.api.md. If that is meant, run "npm run api:update".`);
  }
}
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exit(1);
console.log(update ? 'Wrote the reports in api/.' : 'The public API matches its reports.');
