import { setTimeout as sleep } from 'node:timers/promises';

type Truthy<T> = Exclude<T, false | 0 | '' | null | undefined>;

/** Long enough for a machine that is short of CPU. It ends a wait that hangs, and says nothing about speed. */
const PATIENCE_MS = 240_000;

/**
 * Polls `condition` until it gives a truthy value, and returns that. A throw fails at once.
 *
 *     const order = await until(async () => (await db.query('SELECT * FROM orders'))[0], 'the first order');
 */
export async function until<T>(
  condition: () => T | Promise<T>,
  what?: string,
  timeoutMS = PATIENCE_MS,
): Promise<Truthy<T>> {
  const timeout = new Error(`Gave up after ${timeoutMS} ms of waiting for ${what ?? condition.toString()}`);
  const deadline = performance.now() + timeoutMS;
  for (let pause = 2; ; pause = Math.min(pause * 2, 50)) {
    const value = await condition();
    if (value) return value as Truthy<T>;
    if (performance.now() > deadline) throw timeout;
    await sleep(pause);
  }
}
