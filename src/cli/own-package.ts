import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The folder of the package that is running, above `dist/src/cli`. */
export const PACKAGE_ROOT = join(__dirname, '..', '..', '..');

interface Manifest {
  version: string;
  files: string[];
  engines: Record<string, string>;
  devDependencies: Record<string, string>;
}

/** The package.json of the package that is running. */
export function ownManifest(): Manifest {
  return JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as Manifest;
}
