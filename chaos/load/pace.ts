import { setTimeout as sleep } from 'node:timers/promises';

/** So many calls at most come between two turns of the event loop, so that replies are read too. */
const BURST = 200;

/** Calls `act` `rate` times a second while `goesOn`, whatever became of earlier calls. Gives their number. */
export async function pace(rate: number, goesOn: () => boolean, act: (number: number) => void): Promise<number> {
  const startedAt = performance.now();
  let count = 0;
  while (goesOn()) {
    const due = Math.min(count + BURST, ((performance.now() - startedAt) / 1000) * rate);
    while (count < due) act(count++);
    await sleep(Math.max(2, 500 / rate));
  }
  return count;
}

/** A condition that holds for this long from now. */
export function forSeconds(seconds: number): () => boolean {
  const end = performance.now() + seconds * 1000;
  return () => performance.now() < end;
}
