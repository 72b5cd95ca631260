import { basename, relative, resolve } from 'node:path';
import { Command } from 'commander';
import { harmless } from '../output';
import { appFiles, tarballPath } from './app-files';
import { refuseConflicts, writeNewFiles } from './new-files';
import { packSelf } from './pack-self';

/** `holdfast init`. */
export function initCommand(): Command {
  return new Command('init')
    .description('write a small application, with a migration and a test; overwrites nothing')
    .argument('[directory]', 'where to write it; created if need be', '.')
    .action(init);
}

function init(given: string): void {
  const directory = resolve(given);
  const files = appFiles(basename(directory));
  refuseConflicts(directory, [...files.keys(), tarballPath()]);
  writeNewFiles(directory, files.set(tarballPath(), packSelf()));

  const path = relative(process.cwd(), directory);
  const commands = [...(path ? [`cd ${forShell(path)}`] : []), 'npm install', 'npm run dev'];
  console.log(`Wrote an application to ${harmless(directory)}. To run it:\n`);
  for (const command of commands) console.log(`  ${harmless(command)}`);
  console.log('\nThen try "curl -X POST http://127.0.0.1:3000/greetings/world", and "npm test".');
}

function forShell(path: string): string {
  if (process.platform === 'win32') return `"${path}"`;
  const notAnOption = path.startsWith('-') ? `./${path}` : path;
  return /^[\w./-]+$/.test(path) ? notAnOption : `'${notAnOption.replaceAll("'", "'\\''")}'`;
}
