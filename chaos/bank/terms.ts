// What the bank and those who load and check it agree on. It does not import Holdfast.
import type { DBOSConfig, QueueParameters } from 'holdfast';

/** Customers have the accounts from 1 to this. */
export const CUSTOMERS = 2000;
/** The account that collects fees and pays interest. */
export const TREASURY = 0;
/** An account whose credits fail, after they have written. */
export const CLOSED_ACCOUNT = CUSTOMERS + 1;
/** What each account starts with. Accounts may be overdrawn. */
export const OPENING_BALANCE = 1_000_000;
/** What the first, second and third branch of a split get, for each unit of its amount. */
export const SHARES = [4, 2, 1];

/** How often a standing order pays, unless it is stopped. */
export const STANDING_PAYMENTS = 4;

/** The ledger has no unique key, so that a repeated transaction shows as a repeated row. */
export const TABLES = `
  create table accounts (id integer primary key, balance integer not null) with (fillfactor = 20);
  insert into accounts select id, ${OPENING_BALANCE} from generate_series(${TREASURY}, ${CLOSED_ACCOUNT}) id;
  create table ledger (
    reference text not null, leg text not null, account integer not null, amount integer not null,
    process text not null, posted_at timestamptz not null default clock_timestamp());
  analyze accounts`;

/** One change to one account. */
export interface Posting {
  /** The order that it belongs to. */
  reference: string;
  leg: string;
  account: number;
  amount: number;
}

/** Money to move. */
export interface Payment {
  reference: string;
  from: number;
  to: number;
  amount: number;
}

/** The queues that payrolls go through. */
export const QUEUE_NAMES = ['limited', 'metered', 'partitioned'] as const;
/** The name of one of them. */
export type QueueName = (typeof QUEUE_NAMES)[number];
/** How many salaries a payroll enqueues at once. */
export const PAYROLL_SIZE = 6;

/** Limits that bursts reach, but that a load of `rate` orders a second stays under on average. */
export function queuesFor(rate: number) {
  const scale = Math.ceil(rate / 20);
  return {
    limited: { concurrency: 4 * scale, workerConcurrency: 2 * scale },
    metered: { rateLimit: { limitPerPeriod: Math.ceil(rate * 0.75), periodSec: 3 } },
    partitioned: { partitionQueue: true, concurrency: 1 },
  } satisfies Record<QueueName, QueueParameters>;
}

/** What a process of the bank is started with, as JSON in the variable BANK. */
export interface BankSetup {
  config: DBOSConfig;
  /** The name of the machine that it pretends to run on. */
  host: string;
  clockSkewMs: number;
  /** The load that the queues are sized for. */
  rate: number;
  kafka?: { brokers: string[]; topic: string };
}

/** The memory of a process, in bytes, after a full collection. */
export interface Memory {
  heap: number;
  rss: number;
}

/** The exit code of a process whose launch was refused, as it is while Postgres is away. */
export const LAUNCH_REFUSED = 75;
