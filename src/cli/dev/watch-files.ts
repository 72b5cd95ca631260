import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const INTERVAL_MS = 300;

/**
 * Calls `onChange` when one of a few files, or a file in one of a few folders, changes, appears or goes. Polling also
 * sees paths that do not exist yet and files that an editor replaces. Returns the function that stops it.
 */
export function watchFiles(paths: string[], onChange: () => void): () => void {
  const look = (): string => paths.map(fingerprint).join();
  let last = look();
  const timer = setInterval(() => {
    const before = last;
    last = look();
    if (last !== before) onChange();
  }, INTERVAL_MS);
  return () => clearInterval(timer);
}

function fingerprint(path: string): string {
  try {
    const found = statSync(path);
    if (!found.isDirectory()) return `${path} ${found.mtimeMs} ${found.size}`;
    // Editors keep their swap files and backups beside the real ones.
    const names = readdirSync(path).filter((name) => !/^[.#]|~$/.test(name));
    return names.map((name) => fingerprint(join(path, name))).join();
  } catch {
    return '';
  }
}
