import { setTimeout as sleep } from 'node:timers/promises';
import { note } from '../rig/command';
import { type Fault, untilReplaced } from './fault';

const MOST_SKEW_MS = 600_000;

/** What befalls the bank's processes. */
export const processFaults: Record<string, Fault> = {
  async kills({ fleet }, random) {
    const victims = random.shuffled(fleet).slice(0, random.pick([1, 1, 1, 2, fleet.length]));
    note(`killing ${victims.map(({ name }) => name)}`);
    await Promise.all(victims.map((victim) => victim.kill()));
    await sleep(random.between(0, 1500));
    await Promise.all(victims.map((victim) => victim.start()));
  },

  async freezes(targets, random) {
    const victims = random.shuffled(targets.fleet).slice(0, random.pick([1, 2, 2]));
    const lingerMs = random.between(200, 2000);
    note(`freezing ${victims.map(({ name }) => name)}`);
    for (const victim of victims) victim.freeze();
    const replaced = await untilReplaced(targets, victims);
    await sleep(lingerMs);
    for (const victim of victims) victim.thaw();
    return replaced;
  },

  async 'rolling restarts'({ fleet }, random) {
    for (const member of random.shuffled(fleet)) {
      await member.stop();
      await member.start();
    }
  },

  async 'clock skews'({ fleet }, random) {
    for (const member of fleet) {
      const skewMs = random.between(-MOST_SKEW_MS, MOST_SKEW_MS);
      note(`the clock of ${member.name} is off by ${skewMs} ms`);
      member.skewClock(skewMs);
    }
  },
};
