import { CUSTOMERS, type Payment } from '../bank/terms';
import type { BankProcess } from '../rig/bank-process';
import { isAcknowledgement, post, type Reply } from './http';
import { forSeconds, pace } from './pace';

const CALLERS = 512;
const PATIENCE_MS = 60_000;
const CONNECTIONS_PER_PROCESS = 2000;
/** Fewer than a listening socket's backlog holds. */
const OPENED_AT_ONCE = 250;

/** What became of the requests of a flood. */
export interface FloodCounts {
  sent: number;
  accepted: number;
  /** Got a 503 with Retry-After. */
  shed: number;
  /** Any other outcome, by its description. */
  others: Map<string, number>;
}

/** Sends splits, which cost the bank far more than they cost the generator, and never repeats one. */
export class Flood {
  private number = 0;

  constructor(private readonly fleet: BankProcess[]) {}

  /** The splits a second that the bank finishes for callers who each wait for one before they send the next. */
  async findSustainableRate(seconds: number): Promise<number> {
    const goesOn = forSeconds(seconds);
    const startedAt = performance.now();
    let finished = 0;
    const caller = async (): Promise<void> => {
      while (goesOn()) if (isAcknowledgement(await this.split(true))) finished++;
    };
    await Promise.all(Array.from({ length: CALLERS }, caller));
    return finished / ((performance.now() - startedAt) / 1000);
  }

  /** Opens the connections that a flood will use, as a load balancer has them. A busy Node accepts new ones slowly. */
  async connect(): Promise<void> {
    const call = { path: '/nowhere', key: 'none', body: {}, waits: true };
    for (let count = OPENED_AT_ONCE; count <= CONNECTIONS_PER_PROCESS; count += OPENED_AT_ONCE) {
      const ports = this.fleet.flatMap(({ port }) => Array<number>(count).fill(Number(port)));
      await Promise.all(ports.map((port) => post(port, call, PATIENCE_MS)));
    }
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
      if (open.size >= CONNECTIONS_PER_PROCESS * this.fleet.length) return;
      counts.sent++;
      const answered: Promise<void> = this.split(waits).then((reply) => {
        open.delete(answered);
        count(reply);
      });
      open.add(answered);
    });
    await Promise.all(open);
    return counts;
  }

  private split(waits: boolean): Promise<Reply> {
    const number = this.number++;
    // Splits that run together are on different accounts, so conflicts do not set the pace.
    const from = 1 + ((number * 4) % CUSTOMERS);
    const payment: Payment = { reference: `split-${number}`, from, to: from + 3, amount: 1 };
    const { port, name } = this.fleet[number % this.fleet.length];
    if (port === undefined) throw new Error(`${name} is gone.`);
    return post(port, { path: '/split', key: payment.reference, body: { payment }, waits }, PATIENCE_MS);
  }
}
