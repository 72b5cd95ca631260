import { DBOSResponseError, Step, Workflow, type StepContext, type WorkflowContext } from 'holdfast';
import { z } from 'zod';

const Payment = z.object({ id: z.string() });

/** Without a provider, payments are simulated: any amount up to this is approved. */
const SIMULATED_LIMIT_CENTS = 100_000;

/**
 * Calls to the payment provider. A step runs at least once: after a crash in its middle it runs again. So each call
 * names its order, and the provider does nothing new for an order that it has already seen.
 */
export class Payments {
  /** Gives the payment's ID. Outages are retried; a 4xx `DBOSResponseError`, such as a declined card, is not. */
  @Step({ maxAttempts: 4, intervalSeconds: 0.25 })
  static async charge(ctx: StepContext, orderID: string, amountCents: number): Promise<string> {
    const url = ctx.getConfig('payments.url', '');
    const response = url
      ? await callProvider('PUT', `${url}/payments/${orderID}`, { amountCents })
      : Response.json({ id: `simulated-${orderID}` }, { status: amountCents > SIMULATED_LIMIT_CENTS ? 402 : 200 });
    if (response.status === 402) throw new DBOSResponseError('The payment was declined.', 402);
    if (!response.ok) throw new Error(`The payment provider answered ${response.status}.`);
    return Payment.parse(await response.json()).id;
  }

  /** Sees to it that nothing is paid for a cancelled order. As a workflow of its own, it keeps nobody waiting. */
  @Workflow()
  static async reverse(ctx: WorkflowContext, orderID: string): Promise<void> {
    await ctx.invoke(Payments).voidPayment(orderID);
  }

  /** Has the provider refund the order's payment, if there is one, and refuse a later one. Tries for about a day. */
  @Step({ maxAttempts: 36 })
  static async voidPayment(ctx: StepContext, orderID: string): Promise<void> {
    const url = ctx.getConfig('payments.url', '');
    if (!url) return;
    const response = await callProvider('DELETE', `${url}/payments/${orderID}`);
    if (!response.ok) throw new Error(`The payment provider answered ${response.status}.`);
  }
}

function callProvider(method: string, url: string, body?: object): Promise<Response> {
  return fetch(url, {
    method,
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(10_000),
  });
}
