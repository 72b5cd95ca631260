import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { ProjectTypes } from '../../../openapi/types/method-types';
import { messageOf } from '../../errors';

/** The file, in the application's folder, in which `holdfast openapi` leaves what the type checker found. */
export const TYPES_FILE = 'openapi.types.json';
const FORMAT = 1;

interface TypesFile extends ProjectTypes {
  format: number;
  /** Hashes by path. These files must be there. */
  entrypoints: Record<string, string>;
  /** These may be missing, as sources are where only the build is deployed. */
  files: Record<string, string>;
}

/** Saves types together with a fingerprint of the code that they were read from. */
export function saveTypes(
  directory: string,
  types: ProjectTypes,
  code: { entrypoints: string[]; files: string[] },
): void {
  const hashes = (files: string[]): Record<string, string> =>
    Object.fromEntries(files.toSorted().map((file) => [relative(directory, file).replaceAll('\\', '/'), hashOf(file)]));
  const content: TypesFile = {
    format: FORMAT,
    entrypoints: hashes(code.entrypoints),
    files: hashes(code.files),
    ...types,
  };
  const file = join(directory, TYPES_FILE);
  const text = `${JSON.stringify(content, null, 2)}\n`;
  if (existsSync(file) && readFileSync(file, 'utf8') === text) return;
  // A server that starts meanwhile must not read half a file.
  writeFileSync(`${file}.${process.pid}`, text);
  renameSync(`${file}.${process.pid}`, file);
}

/** Loads the saved types, if there are any. Ones that may no longer be true are withheld, with the reason. */
export function loadTypes(directory: string): { types?: ProjectTypes; problem?: string } {
  const file = join(directory, TYPES_FILE);
  if (!existsSync(file)) return {};
  try {
    const { format, entrypoints, files, methods, definitions } = JSON.parse(readFileSync(file, 'utf8')) as TypesFile;
    if (format !== FORMAT) return { problem: `${TYPES_FILE} is from another version of Holdfast` };
    const changed = Object.entries({ ...files, ...entrypoints }).find(([path, hash]) =>
      existsSync(resolve(directory, path)) ? hashOf(resolve(directory, path)) !== hash : path in entrypoints,
    );
    return changed
      ? { problem: `${changed[0]} has changed since ${TYPES_FILE} was written` }
      : { types: { methods, definitions } };
  } catch (error) {
    return { problem: `${TYPES_FILE} cannot be read (${messageOf(error)})` };
  }
}

function hashOf(file: string): string {
  // Git may change line ends between the machine that builds and the one that serves.
  return createHash('sha256').update(readFileSync(file, 'utf8').replaceAll('\r\n', '\n')).digest('base64url');
}
