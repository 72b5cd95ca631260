import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { posix } from 'node:path';
import ts from 'typescript';
import { projectRoot } from '../support';

const read = (file: string) => readFileSync(`${projectRoot}/${file}`, 'utf8');
const filesIn = (folder: string) =>
  readdirSync(`${projectRoot}/${folder}`, { recursive: true, encoding: 'utf8' })
    .map((name) => `${folder}/${name.replaceAll('\\', '/')}`)
    .filter((file) => file.endsWith('.ts'));
const parse = (file: string) => ts.createSourceFile(file, read(file), ts.ScriptTarget.Latest, true);
const sources = new Map(['src', 'openapi'].flatMap(filesIn).map((file) => [file, parse(file)]));

interface Import {
  /** A source file, or else what was written. */
  target: string;
  /** Absent if the whole module is taken. */
  names?: string[];
  onlyTypes: boolean;
}

function importsOf(source: ts.SourceFile): Import[] {
  const found: Import[] = [];
  const add = (specifier: ts.Node | undefined, onlyTypes = false, bindings?: ts.Node) => {
    if (!specifier || !ts.isStringLiteral(specifier)) return;
    const base = posix.join(posix.dirname(source.fileName), specifier.text.replace(/\.js$/, ''));
    const file = specifier.text.startsWith('.') && [`${base}.ts`, `${base}/index.ts`].find((path) => sources.has(path));
    const listed = bindings && (ts.isNamedImports(bindings) || ts.isNamedExports(bindings)) ? bindings : undefined;
    const names = listed?.elements.map((element) => (element.propertyName ?? element.name).text);
    found.push({ target: file || specifier.text, names, onlyTypes });
  };
  const visit = (node: ts.Node) => {
    if (ts.isImportDeclaration(node)) {
      add(node.moduleSpecifier, node.importClause?.isTypeOnly, node.importClause?.namedBindings);
    } else if (ts.isExportDeclaration(node)) {
      add(node.moduleSpecifier, node.isTypeOnly, node.exportClause);
    } else if (ts.isCallExpression(node) && /^(import|require|require\.resolve)$/.test(node.expression.getText())) {
      add(node.arguments[0]);
    }
    ts.forEachChild(node, visit);
  };
  visit(source);
  return found;
}

const imports = new Map([...sources].map(([file, source]) => [file, importsOf(source)]));

function findCycles(counts: (file: string, imported: Import) => boolean): string[] {
  const cycles: string[] = [];
  const seen = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (seen.has(file)) return;
    seen.add(file);
    for (const imported of imports.get(file) ?? []) if (counts(file, imported)) visit(imported.target, [...path, file]);
  };
  for (const file of sources.keys()) visit(file, []);
  return cycles;
}

const exported = [...sources].flatMap(([file, source]) =>
  source.statements.flatMap((statement) => {
    const declarations = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [statement];
    return (declarations as readonly ts.NamedDeclaration[])
      .filter((declaration) => ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Export)
      .map((declaration) => ({ file, name: declaration.name!.getText(), statement }));
  }),
);

test('no module needs itself in order to load', () => {
  expect(findCycles((_, { onlyTypes }) => !onlyTypes)).toEqual([]);
});

// The parts of a runtime know the type of the runtime that holds them.
test('outside the engine, not even types are imported in a circle', () => {
  expect(findCycles((file) => !file.startsWith('src/runtime/'))).toEqual([]);
});

test('every exported value is imported somewhere', () => {
  const ofTests = filesIn('test').flatMap((file) => (read(file).includes('/src/') ? importsOf(parse(file)) : []));
  const all = [...imports.values(), ofTests].flat();
  const unused = exported.filter(
    ({ file, name, statement }) =>
      !ts.isInterfaceDeclaration(statement) &&
      !ts.isTypeAliasDeclaration(statement) &&
      // These are loaded by name from outside the package.
      !/^src\/(index\.ts|eslint\/index\.ts)$/.test(file) &&
      !all.some(({ target, names }) => target === file && (names?.includes(name) ?? true)),
  );
  expect(unused.map(({ file, name }) => `${file}: ${name}`)).toEqual([]);
});

test('every export has a doc comment', () => {
  const bare = exported.filter(({ statement }) => !/\*\/\s*$/.test(statement.getFullText().split(/^export /m)[0]));
  expect(bare.map(({ file, name }) => `${file}: ${name}`)).toEqual([]);
});

test('the source uses every dependency, and no package that is none', () => {
  const manifest = JSON.parse(read('package.json'));
  const used = new Set(
    [...imports.values()]
      .flat()
      .filter(({ target }) => !sources.has(target) && !target.startsWith('.') && !isBuiltin(target))
      .map(({ target }) => /^(@[^/]+\/)?[^/]+/.exec(target)![0]),
  );
  const servedToBrowsers = ['htm', 'preact'];
  const dependencies = Object.keys(manifest.dependencies).filter((name) => !name.startsWith('@types/'));
  expect(dependencies.filter((name) => !used.has(name))).toEqual(servedToBrowsers);
  // ESLint is there whenever its plugin is loaded.
  const declared = [manifest.name, 'eslint', ...dependencies, ...Object.keys(manifest.peerDependencies)];
  expect([...used].filter((name) => !declared.includes(name))).toEqual([]);
});

test('loading the package loads no library that only some applications use', () => {
  const script = `require('holdfast'); console.log(Object.keys(require.cache).join())`;
  const files = execFileSync(process.execPath, ['-e', script], { cwd: projectRoot, encoding: 'utf8' });
  const isLoaded = (name: string) => files.replaceAll('\\', '/').includes(`/node_modules/${name}/`);
  const onDemand = imports.get('src/support/libraries.ts')!.map(({ target }) => target);
  const others = ['kafkajs', '@ts-morph/common', 'magic-string', 'commander'];
  expect(['koa', ...onDemand, ...others].filter(isLoaded)).toEqual(['koa']);
});

test('the architecture page names only files that exist', () => {
  const named = read('docs/architecture.md').match(/\b[a-z]+(\/[a-z-]+)+\.ts\b/g)!;
  expect(named.filter((file) => !sources.has(file) && !sources.has(`src/${file}`))).toEqual([]);
});
