import { createHmac } from 'node:crypto';
import {
  ArgSchema,
  ArgSource,
  ArgSources,
  ArgVarchar,
  Authentication,
  DBOSNotAuthorizedError,
  GetApi,
  PostApi,
  serveStream,
  Workflow,
  type HandlerContext,
  type WorkflowContext,
} from 'holdfast';
import { authenticate, isSameSecret } from './accounts';
import { OrderID, OrderRequest, Orders, type Order } from './orders';
import { Payments } from './payments';

const PAYMENT_TOPIC = 'payment';
const PROGRESS_STREAM = 'progress';

/** The ID of the workflow that waits for an order's payment. */
const waiterOf = (orderID: string) => `payment-${orderID}`;

/** Orders that the customer pays at the provider, as by bank transfer. */
@Authentication(authenticate)
export class PayLater {
  /**
   * Places an order to be paid later.
   *
   * The goods stay reserved until the provider reports the payment or the deadline passes.
   */
  @PostApi('/pay-later')
  @Workflow()
  static async placeOrder(
    ctx: WorkflowContext,
    @ArgSource(ArgSources.WHOLE_BODY) @ArgSchema(OrderRequest) request: OrderRequest,
  ): Promise<Order> {
    const order = await ctx.invoke(Orders).reserve(request);
    await ctx.startWorkflow(PayLater, waiterOf(order.id)).awaitPayment(order);
    return order;
  }

  /** While it waits, this workflow takes no memory, and its deadline holds across restarts. */
  @Workflow()
  static async awaitPayment(ctx: WorkflowContext, order: Order): Promise<void> {
    await ctx.writeStream(PROGRESS_STREAM, order);
    const paymentID = await ctx.recv<string>(PAYMENT_TOPIC, ctx.getConfig('payments.deadlineSeconds', 900));
    if (paymentID !== null) {
      await ctx.writeStream(PROGRESS_STREAM, await ctx.invoke(Orders).markPaid(order.id, paymentID));
    } else {
      await ctx.writeStream(PROGRESS_STREAM, await ctx.invoke(Orders).cancel(order.id));
      // A payment may be on its way at this very moment.
      await ctx.startWorkflow(Payments).reverse(order.id);
    }
  }

  /** Streams the order as Server-Sent Events, each time its status changes. */
  @GetApi('/pay-later/:id/progress')
  static async progress(ctx: HandlerContext, @ArgSchema(OrderID) id: string): Promise<void> {
    await serveStream(ctx, waiterOf(id), PROGRESS_STREAM);
  }

  /**
   * Takes the provider's notice that an order was paid.
   *
   * The header Signature must be the hex HMAC-SHA256 of the body. A notice that is sent twice counts once.
   */
  @PostApi('/webhooks/payment')
  static async paymentReceived(
    ctx: HandlerContext,
    @ArgSchema(OrderID) orderID: string,
    @ArgVarchar(200) paymentID: string,
    @ArgSource(ArgSources.HEADER) signature: string,
  ): Promise<void> {
    const secret = ctx.getConfig('payments.webhookSecret', '');
    const expected = createHmac('sha256', secret)
      .update(ctx.rawBody ?? '')
      .digest('hex');
    if (!secret || !isSameSecret(expected, signature)) throw new DBOSNotAuthorizedError('The signature is wrong.', 401);
    await ctx.send(waiterOf(orderID), paymentID, PAYMENT_TOPIC, paymentID);
  }
}
