import {
  ArgSchema,
  Authentication,
  DBOSResponseError,
  GetApi,
  OpenApiSecurityScheme,
  PostApi,
  RequiredRole,
  Transaction,
  type TransactionContext,
} from 'holdfast';
import type { Knex } from 'knex';
import { z } from 'zod';
import { authenticate, bearerToken } from './accounts';

export interface Product {
  sku: string;
  name: string;
  priceCents: number;
  /** How many can still be ordered. */
  stock: number;
}

export const Sku = z.string().regex(/^[a-z0-9-]{1,40}$/);

@Authentication(authenticate)
@OpenApiSecurityScheme(bearerToken)
export class Products {
  /** Lists what is for sale. */
  @GetApi('/products')
  @Transaction({ readOnly: true, isolationLevel: 'READ COMMITTED' })
  static async list(ctx: TransactionContext<Knex>): Promise<Product[]> {
    return ctx.client<Product>('products').orderBy('sku');
  }

  /** Adds to a product's stock. With an Idempotency-Key, repeating the request adds nothing more. */
  @PostApi('/products/:sku/restock')
  @RequiredRole(['admin'])
  @Transaction({ isolationLevel: 'READ COMMITTED' })
  static async restock(
    ctx: TransactionContext<Knex>,
    @ArgSchema(Sku) sku: string,
    @ArgSchema(z.int().min(1).max(10_000)) quantity: number,
  ): Promise<Product> {
    return changeStock(ctx.client, sku, quantity);
  }
}

/** Checks and changes the stock in one statement, so that even under READ COMMITTED nothing is sold twice. */
export async function changeStock(db: Knex, sku: string, change: number): Promise<Product> {
  const [changed] = await db<Product>('products')
    .where({ sku })
    .where('stock', '>=', -change)
    .update({ stock: db.raw('stock + ?', [change]) }, '*');
  if (changed) return changed;

  const product = await db<Product>('products').where({ sku }).first();
  if (!product) throw new DBOSResponseError(`There is no product "${sku}".`, 404);
  throw new DBOSResponseError(`Only ${product.stock} of "${sku}" are in stock.`, 409);
}
