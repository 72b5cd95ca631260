import type { DBOSConfig } from 'holdfast';
import { join } from 'node:path';
import { tempDirectory } from '../../test/support/paths';
import type { BankSetup } from '../bank/terms';
import { BankProcess } from './bank-process';
import { ROOT, type Violations } from './command';

/** How to run the bank. */
export interface FleetOptions extends Pick<BankSetup, 'rate' | 'kafka'> {
  /** One for each process. */
  databaseUrls: string[];
  config: DBOSConfig;
  /** The copy of the built project to run. Default: this one. */
  root?: string;
}

/** Starts the bank's processes, on a database that has its tables. */
export async function startFleet(options: FleetOptions, violations: Violations): Promise<BankProcess[]> {
  const { databaseUrls, config, rate, kafka, root = ROOT } = options;
  const program = { main: join(root, '.build', 'chaos', 'bank', 'main.js'), cwd: tempDirectory() };
  const fleet = databaseUrls.map((databaseUrl, index) => {
    const setup: BankSetup = {
      config: { name: 'bank', databaseUrl, admin: { port: 0 }, ...config },
      // Two share a machine, and can see each other die. The third has only the lock and the lease to go by.
      host: `machine-${Math.floor(index / 2)}`,
      clockSkewMs: 0,
      rate,
      kafka,
    };
    return new BankProcess(`bank-${index + 1}`, program, setup, violations);
  });
  await Promise.all(fleet.map((member) => member.start()));
  return fleet;
}
