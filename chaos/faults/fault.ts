import { setTimeout as sleep } from 'node:timers/promises';
import type { PrivatePostgres } from '../../test/support/private-postgres';
import type { PostgresProxy } from '../../test/support/proxy';
import { forSeconds } from '../load/pace';
import type { BankProcess } from '../rig/bank-process';
import { ended, note, tally } from '../rig/command';
import type { Random } from '../rig/random';

/** Short, so that a run has many takeovers. */
export const LEASE_SECONDS = 3;

/** All that can be broken. */
export interface Targets {
  postgres: PrivatePostgres;
  fleet: BankProcess[];
  /** The one between each process and the database. */
  proxies: PostgresProxy[];
}

/** Breaks something and ends the cause, leaving the repair to Holdfast. Gives false if it found nothing to hit. */
export type Fault = (targets: Targets, random: Random) => Promise<boolean | void>;

/** Waits until the peers have ended the leases of these processes. False if other faults kept them from it for too long. */
export async function untilReplaced({ postgres }: Targets, victims: BankProcess[]): Promise<boolean> {
  const labels = victims.map((victim) => victim.executorID);
  for (const inTime = forSeconds(5 * LEASE_SECONDS); inTime(); await sleep(200)) {
    const left = await postgres
      .query('select from holdfast.workers where executor = any ($1)', [labels])
      .catch(() => undefined);
    if (left?.length === 0) return true;
  }
  return false;
}

/** Injects the faults one after another in shuffled rounds, while `goesOn` and until each has hit. Counts the hits. */
export async function inject(faults: Record<string, Fault>, targets: Targets, random: Random, goesOn: () => boolean) {
  const hits = new Map<string, number>();
  const names = Object.keys(faults);
  while (goesOn() || hits.size < names.length) {
    for (const name of random.shuffled(names)) {
      if (!goesOn() && hits.has(name)) continue;
      await sleep(random.between(200, 2000), undefined, { signal: ended });
      note(`${name}: begins`);
      const hit = (await faults[name](targets, random)) !== false;
      note(`${name}: ${hit ? 'ends' : 'missed'}`);
      if (hit) tally(hits, name);
    }
  }
  return new Map(names.map((name) => [name, hits.get(name) ?? 0]));
}
