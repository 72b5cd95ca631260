// The program that `holdfast dev` starts anew for each build: `holdfast start`, which reports when it serves.
import { runCommandLine } from '../program';
import type { Serving } from './restarter';

void runCommandLine(['start', ...process.argv.slice(2)], {
  onServing(_url, { database, directory }) {
    const embedded = database.source.kind === 'embedded' ? { database, directory } : undefined;
    process.send?.({ holdfastServing: { embedded } } satisfies Serving);
  },
});
