import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ownManifest, PACKAGE_ROOT } from '../own-package';

const TEMPLATE = join(PACKAGE_ROOT, 'templates', 'app');
/** A new application gets the versions of these with which Holdfast itself is tested. */
const TOOLS = [
  '@types/jest',
  '@types/node',
  '@types/supertest',
  'eslint',
  'jest',
  'supertest',
  'ts-jest',
  'typescript',
  'typescript-eslint',
];

/** Where a new application keeps its copy of Holdfast. */
export function tarballPath(): string {
  return `vendor/holdfast-${ownManifest().version}.tgz`;
}

/** The files of a new application in a folder with this name, by path, but for its copy of Holdfast. */
export function appFiles(folderName: string): Map<string, string | Buffer> {
  const files = new Map<string, string | Buffer>([['package.json', manifest(packageName(folderName))]]);
  for (const path of readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' })) {
    const source = join(TEMPLATE, path);
    // The suffix hides a file from npm and ESLint, which would take it for one of this package's own.
    if (statSync(source).isFile()) files.set(path.replace(/\.template$/, ''), readFileSync(source));
  }
  return files;
}

function manifest(name: string): string {
  const { engines, devDependencies } = ownManifest();
  const content = {
    name,
    version: '0.1.0',
    private: true,
    type: 'commonjs',
    engines,
    scripts: {
      dev: 'holdfast dev',
      build: 'tsc && holdfast openapi --types-only',
      migrate: 'holdfast migrate',
      start: 'holdfast start',
      test: 'jest',
      lint: 'eslint .',
    },
    dependencies: { holdfast: `file:${tarballPath()}` },
    devDependencies: Object.fromEntries(TOOLS.map((tool) => [tool, devDependencies[tool]])),
  };
  return `${JSON.stringify(content, null, 2)}\n`;
}

/** A name that npm accepts, as close to a folder's as can be. */
export function packageName(folderName: string): string {
  const unaccented = folderName.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const name = (unaccented.slice(0, 63).match(/[a-z0-9]+/g) ?? ['app']).join('-');
  // A package cannot well depend on one with its own name.
  return name === 'holdfast' || TOOLS.includes(name) ? `${name}-app` : name;
}
