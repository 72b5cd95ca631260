import { CLOSED_ACCOUNT, CUSTOMERS, type Payment, QUEUE_NAMES, type QueueName, SHARES } from '../bank/terms';
import type { Random } from '../rig/random';

/** The share of each kind of order in the load. */
const MIX = { transfer: 7, split: 5, deposit: 3, escrow: 3, payroll: 2, standing: 2, wire: 3 };

/** A kind of order. All but `wire`, which goes through Kafka, are the name of a route. */
export type OrderKind = keyof typeof MIX;

/** What a customer asks for, and what they were told. */
export interface Order {
  kind: OrderKind;
  payment: Payment;
  /** For a payroll. */
  queueName: QueueName;
  /** The time between the instalments of an escrow, or until a standing order is stopped. */
  pauseMs: number;
  /** The customer waits for the result, rather than for the start. */
  waits: boolean;
  /** The customer tries only once, so the order may happen or not, but never in part. */
  givesUp: boolean;
  acknowledged?: boolean;
  /** The result, if the customer got it. */
  answer?: unknown;
}

/** The order with this number. */
export function drawOrder(random: Random, number: number, withKafka: boolean): Order {
  const kinds = (Object.keys(MIX) as OrderKind[]).filter((kind) => withKafka || kind !== 'wire');
  const kind = random.pick(kinds.flatMap((each) => Array<OrderKind>(MIX[each]).fill(each)));
  const customer = () => random.between(SHARES.length, CUSTOMERS);
  const to = kind === 'transfer' && random.chance(10) ? CLOSED_ACCOUNT : customer();
  const hasSequel = kind === 'escrow' || kind === 'standing';
  return {
    kind,
    payment: { reference: `${kind}-${number}`, from: customer(), to, amount: random.between(10, 500) },
    queueName: random.pick(QUEUE_NAMES),
    pauseMs: random.between(0, 3000),
    waits: !hasSequel && random.chance(50),
    givesUp: !hasSequel && random.chance(10),
  };
}
