import {
  ArgSchema,
  ArgSource,
  ArgSources,
  Authentication,
  DBOSResponseError,
  PostApi,
  Workflow,
  type WorkflowContext,
} from 'holdfast';
import { authenticate } from './accounts';
import { OrderRequest, Orders, type Order } from './orders';
import { Payments } from './payments';

@Authentication(authenticate)
export class Checkout {
  /**
   * Places an order and pays for it.
   *
   * Open to guests. Repeating the request with the same Idempotency-Key gives the same order, also after a crash.
   */
  @PostApi('/orders')
  @Workflow()
  static async placeOrder(
    ctx: WorkflowContext,
    @ArgSource(ArgSources.WHOLE_BODY) @ArgSchema(OrderRequest) request: OrderRequest,
  ): Promise<Order> {
    const order = await ctx.invoke(Orders).reserve(request);
    let paymentID: string;
    try {
      paymentID = await ctx.invoke(Payments).charge(order.id, order.totalCents);
    } catch (error) {
      await ctx.invoke(Orders).cancel(order.id);
      if (error instanceof DBOSResponseError) throw error;
      // The provider gave no clear answer, so it may have taken the money after all.
      ctx.logger.error(error);
      await ctx.startWorkflow(Payments).reverse(order.id);
      throw new DBOSResponseError('Payments are unavailable. Order again later, with a new Idempotency-Key.', 502);
    }
    return ctx.invoke(Orders).markPaid(order.id, paymentID);
  }
}
