// npm run chaos: the bank under load and faults, and then an audit. See docs/fault-testing.md.
import { Command, Option } from 'commander';
import { startPrivatePostgres } from '../test/support/private-postgres';
import { startProxy } from '../test/support/proxy';
import { TABLES } from './bank/terms';
import { readBooks } from './checker/books';
import { checkInterest } from './checker/interest';
import { checkMoney, checkNoRepeats } from './checker/money';
import { checkOrders } from './checker/orders';
import { checkQueues } from './checker/queues';
import { settle, SETTLE_SECONDS } from './checker/settle';
import { checkWork } from './checker/work';
import { databaseFaults } from './faults/database';
import { inject, LEASE_SECONDS, type Targets } from './faults/fault';
import { processFaults } from './faults/processes';
import { copyWithout, type Safeguard, SAFEGUARDS } from './faults/sabotage';
import { Customers } from './load/customers';
import { forSeconds } from './load/pace';
import { ended, parse, positive, report, runToVerdict, type Violations, whole } from './rig/command';
import { startFleet } from './rig/fleet';
import { openWireTopic } from './rig/kafka';
import { startPgBouncer } from './rig/pgbouncer';
import { Random } from './rig/random';

const PROCESSES = 3;
/** For starting up, and for the faults that are under way when the time is up. */
const SPARE_SECONDS = 240;

type Options = { seed: number; minutes: number; rate: number; kafka: boolean; pgbouncer: boolean; without?: Safeguard };

const { seed, minutes, rate, kafka, pgbouncer, without } = parse<Options>(
  new Command('npm run chaos --')
    .option('--seed <number>', 'decides the orders and the faults', whole, 1)
    .option('--minutes <number>', 'how long the faults go on; each kind happens at least once', positive, 1)
    .option('--rate <number>', 'orders a second', positive, 10)
    .option('--kafka', 'add a consumer, on KAFKA_BROKERS or a broker of its own', Boolean(process.env.KAFKA_BROKERS))
    .option('--pgbouncer', 'connect through PgBouncer in transaction mode', false)
    .addOption(new Option('--without <safeguard>', 'run a copy that lacks it').choices(Object.keys(SAFEGUARDS))),
);

async function setUp(violations: Violations): Promise<{ targets: Targets; customers: Customers }> {
  const root = without && copyWithout(without);
  const [postgres, wires] = await Promise.all([startPrivatePostgres(), kafka ? openWireTopic() : undefined]);
  await postgres.query(TABLES);
  const url = pgbouncer ? await startPgBouncer(postgres.url) : postgres.url;
  const proxies = await Promise.all(Array.from({ length: PROCESSES }, () => startProxy(url)));
  const config = {
    leaseSeconds: LEASE_SECONDS,
    unloadAfterSeconds: 1,
    shutdownGraceSeconds: 2,
    transactionPooler: pgbouncer,
  };
  const databaseUrls = proxies.map((proxy) => proxy.url);
  const fleet = await startFleet({ databaseUrls, config, rate, kafka: wires, root }, violations);
  return { targets: { postgres, fleet, proxies }, customers: new Customers(fleet, violations, wires) };
}

void runToVerdict(minutes * 60 + SETTLE_SECONDS + SPARE_SECONDS, async (violations) => {
  const extras = [kafka && 'Kafka', pgbouncer && 'PgBouncer', without && `WITHOUT ${without}`].filter(Boolean);
  report('Chaos', [`seed ${seed}`, `${minutes} min`, `${rate} orders a second`, ...extras].join(', '));
  const { targets, customers } = await setUp(violations);

  // The two kinds of fault come independently of each other, so that they overlap.
  const from = Date.now();
  const inTime = forSeconds(minutes * 60);
  let underFaults = true;
  const [hits] = await Promise.all([
    Promise.all([
      inject(processFaults, targets, new Random(seed, 'processes'), inTime),
      inject(databaseFaults, targets, new Random(seed, 'database'), inTime),
    ]).finally(() => (underFaults = false)),
    customers.run(new Random(seed, 'orders'), rate, () => underFaults && !ended.aborted),
  ]);
  const load = { rate, from, to: Date.now() };
  report('Faults', new Map(hits.flatMap((counts) => [...counts])));
  await settle(targets.postgres, customers, violations);
  const [faultSeconds, settleSeconds] = [load.to - from, Date.now() - load.to].map((ms) => Math.round(ms / 1000));
  report('Time', `${faultSeconds} s under faults, ${settleSeconds} s to settle`);

  const books = await readBooks(targets.postgres);
  const { orders } = customers;
  checkMoney(books, violations);
  checkNoRepeats(books, violations);
  checkOrders(books, orders, violations);
  const slots = checkInterest(books, load, violations);
  const work = checkWork(books, orders, load, violations);
  const acknowledged = orders.filter((order) => order.acknowledged).length;
  const recovered = [...books.workflows.values()].filter(({ recoveries }) => recoveries > 0).length;
  const postings = [...books.entries.values()].flat().length;
  report(
    'Orders',
    `${orders.length} placed, ${acknowledged} acknowledged, ${work.underFaults} finished under faults (at least ${work.least})`,
  );
  report('Finished', work.finished.set('scheduled', slots));
  report('Engine', `${books.workflows.size} workflows, ${recovered} of them recovered, ${postings} postings`);
  report('Queues', checkQueues(books, rate, violations));
});
