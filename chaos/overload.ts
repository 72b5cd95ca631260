// npm run overload: the bank under many times the load that it can sustain. See docs/fault-testing.md.
import { Command } from 'commander';
import { type PrivatePostgres, startPrivatePostgres } from '../test/support/private-postgres';
import { TABLES } from './bank/terms';
import { checkFlat, megabytes, sample } from './checker/flatness';
import { checkLeases, readLeases } from './checker/leases';
import { checkPayloads } from './checker/payloads';
import { Flood } from './load/flood';
import { forSeconds } from './load/pace';
import type { BankProcess } from './rig/bank-process';
import { parse, positive, report, runToVerdict, type Violations } from './rig/command';
import { startFleet } from './rig/fleet';

/** A third of the default, so that a flood outlasts it several times. */
const LEASE_SECONDS = 10;
/** A quarter of the default, so that those who are let in get their answer in good time. */
const MOST_REQUESTS = 500;
const MEASURING_SECONDS = 15;
const READINGS = 15;
/** A generator that falls further behind than this has not made the test. */
const LEAST_SHARE_SENT = 0.9;

const { seconds, factor } = parse<{ seconds: number; factor: number }>(
  new Command('npm run overload --')
    .option('--seconds <number>', 'how long each of the two floods lasts', positive, 60)
    .option('--factor <number>', 'how many times the sustainable rate is offered', positive, 10),
);

interface Bank {
  postgres: PrivatePostgres;
  fleet: BankProcess[];
  flood: Flood;
}

/** Floods the bank and judges it. Gives the share of the wanted requests that could be sent. */
async function withstand(
  { postgres, fleet, flood }: Bank,
  sustainable: number,
  waits: boolean,
  violations: Violations,
): Promise<number> {
  const name = waits ? 'waiting' : 'async';
  await flood.connect();
  const goesOn = forSeconds(seconds);
  const [counts, leases, ...memories] = await Promise.all([
    flood.offer(sustainable * factor, goesOn, waits),
    sample(250, goesOn, () => readLeases(postgres)),
    ...fleet.map((member) => sample((seconds * 1000) / READINGS, goesOn, () => member.measureMemory())),
  ]);
  const { sent, accepted, shed, others } = counts;
  const offered = sent / seconds;
  report(
    'Flood',
    `${name} callers, ${Math.round(offered)} a second, ${(offered / sustainable).toFixed(1)} times sustainable`,
  );
  report('  Answers', new Map([['accepted', accepted], ['shed with 503 and Retry-After', shed], ...others]));

  const sheds = 'HTTP sheds with 503 and Retry-After';
  // An async start that is stored and not held in memory may be accepted at any rate.
  if (waits && shed === 0) violations.add(sheds, 'no request was shed');
  for (const [outcome, count] of others)
    violations.add(sheds, `${count} requests of ${name} callers ended with ${outcome}`);
  if (accepted < (sustainable * seconds) / 10)
    violations.add('a minimum of work is done', `${accepted} ${name} requests were accepted`);

  memories.forEach((readings, index) => {
    const flat = (part: 'heap' | 'rss', allowance: number): string =>
      checkFlat(
        `${fleet[index].name} ${part} (${name})`,
        readings.map((memory) => memory[part]),
        megabytes(allowance),
        violations,
      );
    report('  Memory', `${flat('heap', 4)}; ${flat('rss', 50)}`);
  });
  const longest = await checkLeases(postgres, [...leases, await readLeases(postgres)], LEASE_SECONDS, violations);
  report('  Leases', `at most ${longest.toFixed(1)} s between heartbeats, of ${LEASE_SECONDS} s`);
  return offered / (sustainable * factor);
}

void runToVerdict(seconds * 2 + 300, async (violations) => {
  const postgres = await startPrivatePostgres();
  await postgres.query(TABLES);
  const config = { leaseSeconds: LEASE_SECONDS, http: { maxConcurrentRequests: MOST_REQUESTS } };
  const fleet = await startFleet({ databaseUrls: [postgres.url, postgres.url], config, rate: 1 }, violations);
  const bank = { postgres, fleet, flood: new Flood(fleet) };

  await bank.flood.connect();
  const sustainable = await bank.flood.findSustainableRate(MEASURING_SECONDS);
  report('Sustainable', `${Math.round(sustainable)} workflows a second on ${fleet.length} processes`);
  await checkPayloads(Number(fleet[0].port), postgres, violations);

  const shares = [
    await withstand(bank, sustainable, true, violations),
    await withstand(bank, sustainable, false, violations),
  ];
  if (Math.min(...shares) < LEAST_SHARE_SENT) {
    throw new Error(`This machine could not offer ${factor} times the sustainable rate. Lower --factor.`);
  }
});
