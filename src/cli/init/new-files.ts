import { lstatSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { DBOSError, messageOf } from '../../errors';
import { harmless } from '../output';

/** Fails if anything is in the way of new files at these paths in `directory`. */
export function refuseConflicts(directory: string, paths: string[]): void {
  const obstacles = explained(directory, () => paths.flatMap((path) => obstacleTo(join(directory, path), false) ?? []));
  if (obstacles.length === 0) return;
  const reason = obstacleTo(directory, true)
    ? `${obstacles[0]} is not a directory`
    : `${directory} already has ${[...new Set(obstacles)].map((path) => relative(directory, path)).join(', ')}`;
  throw new DBOSError(harmless(`Nothing was written: ${reason}. Name a new directory, as in "holdfast init my-app".`));
}

/** Writes all of these files or none, and never over one that exists. */
export function writeNewFiles(directory: string, files: Map<string, string | Buffer>): void {
  const created: string[] = [];
  explained(directory, () => {
    try {
      for (const [path, content] of files) {
        const file = join(directory, path);
        const newFolder = mkdirSync(dirname(file), { recursive: true });
        if (newFolder) created.push(newFolder);
        writeFileSync(file, '', { flag: 'wx' });
        created.push(file);
        writeFileSync(file, content);
      }
    } catch (error) {
      for (const path of created) rmSync(path, { recursive: true, force: true });
      throw error;
    }
  });
}

/** The outermost entry on the way to `path` that keeps it from becoming a new file, or from being a folder. */
function obstacleTo(path: string, asFolder: boolean): string | undefined {
  const above = dirname(path) === path ? undefined : obstacleTo(dirname(path), true);
  if (above || !lstatSync(path, { throwIfNoEntry: false })) return above;
  return asFolder && statSync(path, { throwIfNoEntry: false })?.isDirectory() ? undefined : path;
}

function explained<T>(directory: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new DBOSError(harmless(`Nothing was written: cannot write to ${directory} (${messageOf(error)}).`));
  }
}
