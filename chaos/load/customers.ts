import { setTimeout as sleep } from 'node:timers/promises';
import type { BankProcess } from '../rig/bank-process';
import { ended, type Violations } from '../rig/command';
import type { WireTopic } from '../rig/kafka';
import type { Random } from '../rig/random';
import { type Call, isAcknowledgement, post, type Reply } from './http';
import { drawOrder, type Order } from './orders';
import { pace } from './pace';

const PATIENCE_MS = 4000;
const RETRY_MS = 300;

/** Places orders as careful clients do: again with the same key, at the next process, until one answers. */
export class Customers {
  readonly orders: Order[] = [];
  /** The orders that are still being tried. */
  readonly open = new Set<Order>();

  constructor(
    private readonly fleet: BankProcess[],
    private readonly violations: Violations,
    private readonly wires?: WireTopic,
  ) {}

  /** Places `rate` orders a second while `goesOn`. Some are still open when it resolves. */
  async run(random: Random, rate: number, goesOn: () => boolean): Promise<void> {
    await pace(rate, goesOn, (number) => {
      const order = drawOrder(random, number, this.wires !== undefined);
      this.orders.push(order);
      this.open.add(order);
      void this.place(order, number).then(() => this.open.delete(order));
    });
  }

  private async place(order: Order, turn: number): Promise<void> {
    const { kind, payment, queueName, pauseMs, waits, givesUp } = order;
    if (kind === 'wire') {
      await this.wires?.send(payment);
      order.acknowledged = true;
      return;
    }
    const key = payment.reference;
    const reply = await this.call({ path: `/${kind}`, key, body: { payment, queueName }, waits }, turn, givesUp);
    if (!reply) return;
    order.acknowledged = true;
    if (reply.status === 200) order.answer = JSON.parse(reply.text);
    if (kind === 'escrow') {
      await this.call({ path: '/release', key: `release-${key}`, body: { escrow: key, pauseMs }, waits }, turn + 1);
    } else if (kind === 'standing') {
      await sleep(pauseMs);
      await this.call({ path: '/stop', key: `stop-${key}`, body: { payment }, waits }, turn + 1);
    }
  }

  private async call(call: Call, firstTurn: number, givesUp = false): Promise<Reply | undefined> {
    for (let turn = firstTurn; !ended.aborted; turn++) {
      const { port } = this.fleet[turn % this.fleet.length];
      const reply = port === undefined ? undefined : await post(port, call, PATIENCE_MS);
      if (reply && isAcknowledgement(reply)) return reply;
      if (reply && reply.status !== 0 && reply.status !== 503) {
        this.violations.add('a fault never shows as an error', `${call.key} got ${reply.status} ${reply.text}`);
        break;
      }
      if (givesUp) break;
      await sleep(RETRY_MS);
    }
    return undefined;
  }
}
