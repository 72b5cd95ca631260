import { CUSTOMERS, type Payment } from '../bank/terms';
import type { BankProcess } from '../rig/bank-process';
import { isAcknowledgement, post, type Reply } from './http';
import { forSeconds, pace } from './pace';

const CALLERS = 256;
const PATIENCE_MS = 30_000;
/** Keeps the generator within the usual limits on open files and ports. */
const MOST_OPEN = 8000;

/** What became of the requests of a flood. */
export interface FloodCounts {
  sent: number;
  accepted: number;
  /** Got a 503 with Retry-After. */
  shed: number;
  /** Any other outcome, by its description. */
  others: Map<string, number>;
}

/** Sends deposits, the cheapest durable order, and never repeats one. */
export class Flood {
  private number = 0;

  constructor(private readonly fleet: BankProcess[]) {}

  /** The deposits a second that the bank finishes for callers who each wait for one before they send the next. */
  async findSustainableRate(seconds: number): Promise<number> {
    const goesOn = forSeconds(seconds);
    let finished = 0;
    const caller = async (): Promise<void> => {
      while (goesOn()) if (isAcknowledgement(await this.deposit(true)) && goesOn()) finished++;
    };
    await Promise.all(Array.from({ length: CALLERS }, caller));
    return finished / seconds;
  }

  /** Offers `rate` a second whatever the bank answers, and then waits for the answers. */
  async offer(rate: number, goesOn: () => boolean, waits: boolean): Promise<FloodCounts> {
    const counts: FloodCounts = { sent: 0, accepted: 0, shed: 0, others: new Map() };
    const open = new Set<Promise<void>>();
    const count = (reply: Reply): void => {
      if (isAcknowledgement(reply)) counts.accepted++;
      else if (reply.status === 503 && Number(reply.retryAfter) > 0) counts.shed++;
      else {
        const outcome = reply.status === 0 ? reply.text : `status ${reply.status}`;
        counts.others.set(outcome, (counts.others.get(outcome) ?? 0) + 1);
      }
    };
    await pace(rate, goesOn, () => {
      if (open.size >= MOST_OPEN) return;
      counts.sent++;
      const answered: Promise<void> = this.deposit(waits).then((reply) => {
        open.delete(answered);
        count(reply);
      });
      open.add(answered);
    });
    await Promise.all(open);
    return counts;
  }

  private deposit(waits: boolean): Promise<Reply> {
    const number = this.number++;
    // Deposits that run together are on different accounts, so conflicts do not set the pace.
    const from = 1 + ((number * 2) % CUSTOMERS);
    const payment: Payment = { reference: `deposit-${number}`, from, to: from + 1, amount: 1 };
    const { port, name } = this.fleet[number % this.fleet.length];
    if (port === undefined) throw new Error(`${name} is gone.`);
    return post(port, { path: '/deposit', key: payment.reference, body: { payment }, waits }, PATIENCE_MS);
  }
}
