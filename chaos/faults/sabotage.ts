import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDirectory } from '../../test/support/paths';
import { ROOT } from '../rig/command';

/** A file under dist/src/runtime, text that must occur in it exactly once, and what takes its place. */
type Patch = [file: string, text: string, replacement: string];

/** For each safeguard, the changes to the built code that remove it. */
export const SAFEGUARDS = {
  // A former owner is not refused, and does not find out.
  fencing: [
    [
      'store/writes/kind.js',
      'return `exists (select from holdfast.runs',
      'return `true or exists (select from holdfast.runs',
    ],
    ['store/writes/kind.js', ' and r.epoch = x.epoch', ''],
    ['store/writes/statement.js', ' and epoch = ${shared.epoch}', ''],
    [
      'store/migrations/002-functions.js',
      'perform from holdfast.runs where key = p_key and epoch = p_epoch for key share;',
      'perform 1;',
    ],
    ['ownership/sweeper.js', 'executor.lose(execution);', ';'],
  ],
  // A transaction commits, and its checkpoint follows, as a step's does.
  'co-commit': [
    ['operations/transaction.js', 'lastSql:', 'unsentSql:'],
    ['operations/transaction.js', 'return config.readOnly ? operation.record(', 'return true ? operation.record('],
  ],
  // Recorded results come back in the order of the calls, not that in which they finished.
  'ordered-replay': [
    ['execution/history.js', 'a.rank - b.rank', 'a.position - b.position'],
    ['execution/sequencer.js', 'recorded.at(-1)?.rank ?? -1', 'Math.max(-1, ...recorded.map((slot) => slot.rank))'],
  ],
} satisfies Record<string, Patch[]>;

/** The name of a safeguard. */
export type Safeguard = keyof typeof SAFEGUARDS;

/** Makes a temporary copy of the built project that lacks a safeguard, and gives its folder. */
export function copyWithout(safeguard: Safeguard, root = ROOT): string {
  const copy = tempDirectory();
  for (const path of ['package.json', 'dist', join('.build', 'chaos', 'bank')]) {
    cpSync(join(root, path), join(copy, path), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  for (const [file, text, replacement] of SAFEGUARDS[safeguard]) {
    const path = join(copy, 'dist', 'src', 'runtime', file);
    const parts = readFileSync(path, 'utf8').split(text);
    if (parts.length !== 2) {
      throw new Error(
        `The patch that removes ${safeguard} no longer applies: ${file} has ${JSON.stringify(text)} ` +
          `${parts.length - 1} times, not once. Update chaos/faults/sabotage.ts.`,
      );
    }
    writeFileSync(path, parts.join(replacement));
  }
  return copy;
}
