import type { Violations } from '../rig/command';
import type { Books } from './books';

const PREFIX = 'interest ';
/** A process knows the database's time only to within a round trip. */
const EARLY_MS = 2000;

/** Whether a reference is that of a scheduled run. */
export function isInterest(reference: string): boolean {
  return reference.startsWith(PREFIX);
}

/** The schedule paid for every second of the load, and for none ahead of its time. Gives the number of its runs. */
export function checkInterest({ entries }: Books, load: { from: number; to: number }, violations: Violations): number {
  for (let second = Math.ceil(load.from / 1000) + 1; second * 1000 <= load.to; second++) {
    const legs = (entries.get(PREFIX + second) ?? []).map(({ leg }) => leg).join();
    if (legs !== 'debit,credit') violations.add('each slot of the schedule runs once', `${second} has [${legs}]`);
  }
  const runs = [...entries].filter(([reference]) => isInterest(reference));
  for (const [reference, [{ postedAt }]] of runs) {
    const earlyMs = Number(reference.slice(PREFIX.length)) * 1000 - postedAt;
    if (earlyMs > EARLY_MS) violations.add('no slot runs early', `${reference} by ${Math.round(earlyMs)} ms`);
  }
  return runs.length;
}
