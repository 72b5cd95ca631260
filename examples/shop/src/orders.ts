import {
  ArgSchema,
  Authentication,
  DBOSResponseError,
  GetApi,
  OpenApiSecurityScheme,
  RequiredRole,
  Transaction,
  type TransactionContext,
} from 'holdfast';
import type { Knex } from 'knex';
import { z } from 'zod';
import { authenticate, bearerToken } from './accounts';
import { changeStock, Sku } from './products';

export const OrderID = z.uuid().toLowerCase();

export const OrderRequest = z.object({ sku: Sku, quantity: z.int().min(1).max(100) });
export type OrderRequest = z.infer<typeof OrderRequest>;

export interface Order {
  id: string;
  /** Null for a guest. */
  customer: string | null;
  sku: string;
  quantity: number;
  totalCents: number;
  status: 'reserved' | 'paid' | 'cancelled';
  paymentID: string | null;
  createdAt: Date;
}

type Context = TransactionContext<Knex>;

/** Each transaction commits together with the record that it ran, so it happens exactly once, whatever crashes. */
@Authentication(authenticate)
@OpenApiSecurityScheme(bearerToken)
export class Orders {
  /** Lists the latest orders: a customer's own, or everyone's for an admin. */
  @GetApi('/orders')
  @RequiredRole(['admin', 'customer'])
  @Transaction({ readOnly: true, isolationLevel: 'READ COMMITTED' })
  static async list(ctx: Context): Promise<Order[]> {
    const visible = ctx.assumedRole === 'admin' ? {} : { customer: ctx.authenticatedUser };
    return ctx.client<Order>('orders').where(visible).orderBy('createdAt', 'desc').limit(100);
  }

  /** Shows one order. Its ID cannot be guessed, so whoever has it may look, guests included. */
  @GetApi('/orders/:id')
  @Transaction({ readOnly: true, isolationLevel: 'READ COMMITTED' })
  static async get(ctx: Context, @ArgSchema(OrderID) id: string): Promise<Order> {
    const order = await ctx.client<Order>('orders').where({ id }).first();
    if (!order) throw new DBOSResponseError('There is no such order.', 404);
    return order;
  }

  /** Takes the goods from the stock and creates the order. */
  @Transaction({ isolationLevel: 'READ COMMITTED' })
  static async reserve(ctx: Context, { sku, quantity }: OrderRequest): Promise<Order> {
    const { priceCents } = await changeStock(ctx.client, sku, -quantity);
    const customer = ctx.authenticatedUser || null;
    const [order] = await ctx
      .client<Order>('orders')
      .insert({ customer, sku, quantity, totalCents: priceCents * quantity }, '*');
    return order;
  }

  @Transaction({ isolationLevel: 'READ COMMITTED' })
  static async markPaid(ctx: Context, id: string, paymentID: string): Promise<Order> {
    return update(ctx.client, id, { status: 'paid', paymentID });
  }

  /** Undoes the reservation. */
  @Transaction({ isolationLevel: 'READ COMMITTED' })
  static async cancel(ctx: Context, id: string): Promise<Order> {
    return update(ctx.client, id, { status: 'cancelled' });
  }
}

/** An order holds its goods unless it is cancelled. That stays true when an operator retries a failed checkout. */
async function update(db: Knex, id: string, changes: Partial<Order>): Promise<Order> {
  const held = (order: Order) => (order.status === 'cancelled' ? 0 : order.quantity);
  const [before] = await db<Order>('orders').where({ id }).forUpdate();
  const [after] = await db<Order>('orders').where({ id }).update(changes, '*');
  if (held(before) !== held(after)) await changeStock(db, after.sku, held(before) - held(after));
  return after;
}
