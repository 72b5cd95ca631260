// npm run soak: the bank under a steady load, with retention on. See docs/fault-testing.md.
import { Command } from 'commander';
import { startPrivatePostgres } from '../test/support/private-postgres';
import { TABLES } from './bank/terms';
import { readBooks } from './checker/books';
import { checkFlat, sample } from './checker/flatness';
import { readFootprint } from './checker/footprint';
import { checkMoney, checkNoRepeats } from './checker/money';
import { checkAllPosted } from './checker/orders';
import { settle, SETTLE_SECONDS } from './checker/settle';
import { Customers } from './load/customers';
import { forSeconds } from './load/pace';
import { note, parse, positive, report, runToVerdict } from './rig/command';
import { startFleet } from './rig/fleet';
import { Random } from './rig/random';

const PROCESSES = 3;
const READINGS = 90;

const { minutes, rate } = parse<{ minutes: number; rate: number }>(
  new Command('npm run soak --')
    .option('--minutes <number>', 'how long the load lasts', positive, 15)
    .option('--rate <number>', 'orders a second', positive, 40),
);

void runToVerdict(minutes * 60 + SETTLE_SECONDS + 120, async (violations) => {
  // Retention and vacuum must come round several times while it warms up. From 15 minutes on, vacuum is as by default.
  const cycleSeconds = Math.min(60, Math.ceil(minutes * 4));
  // A customer who repeats a request must find its workflow still there.
  const retention = `${Math.max(10, cycleSeconds)}s`;
  report('Soak', `${minutes} min, ${rate} orders a second, retention ${retention}`);
  const postgres = await startPrivatePostgres();
  await postgres.query(TABLES);
  await postgres.query(`alter system set autovacuum_naptime = ${cycleSeconds}`);
  await postgres.query('select pg_reload_conf()');
  const databaseUrls = Array<string>(PROCESSES).fill(postgres.url);
  const fleet = await startFleet({ databaseUrls, config: { retention }, rate }, violations);

  const customers = new Customers(fleet, violations);
  const goesOn = forSeconds(minutes * 60);
  const [footprints] = await Promise.all([
    sample((minutes * 60_000) / READINGS, goesOn, () => readFootprint(postgres, fleet, rate)),
    customers.run(new Random(1, 'orders'), rate, goesOn),
  ]);
  report('Peaks', `in each third of ${footprints.length} readings`);
  for (const [name, { gauge }] of footprints[0]) {
    const readings = footprints.map((footprint) => footprint.get(name)?.value ?? 0);
    note(`${name}: ${readings.join(' ')}`);
    const peaks = checkFlat(name, readings, gauge, violations);
    if (new Set(readings).size > 1) report('', peaks);
  }

  await settle(postgres, customers, violations);
  const books = await readBooks(postgres);
  checkMoney(books, violations);
  checkNoRepeats(books, violations);
  checkAllPosted(books, customers.orders, violations);
  report('Work', `${customers.orders.length} orders, ${[...books.entries.values()].flat().length} postings`);
});
