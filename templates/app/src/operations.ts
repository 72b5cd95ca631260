import {
  DBOSResponseError,
  GetApi,
  PostApi,
  Step,
  StepContext,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';

interface Greeting {
  name: string;
  count: number;
}

export class Greetings {
  /** Greets someone. A request that repeats its Idempotency-Key gets the same answer, and is counted once. */
  @PostApi('/greetings/:name')
  @Workflow()
  static async greet(ctx: WorkflowContext, name: string): Promise<Greeting> {
    // After a crash, this function runs again and skips what is done. So time, chance and I/O belong in steps.
    const greeting = await ctx.invoke(Greetings).count(name);
    await ctx.invoke(Greetings).sendCard(name);
    return greeting;
  }

  /** Tells how often someone has been greeted. */
  @GetApi('/greetings/:name')
  @Transaction({ readOnly: true })
  static async find(ctx: TransactionContext, name: string): Promise<Greeting> {
    const greeting = await ctx.client<Greeting>('greetings').where({ name }).first();
    if (!greeting) throw new DBOSResponseError(`Nobody has greeted ${name} yet.`, 404);
    return greeting;
  }

  // A transaction happens exactly once.
  @Transaction()
  static async count(ctx: TransactionContext, name: string): Promise<Greeting> {
    const [greeting] = await ctx
      .client<Greeting>('greetings')
      .insert({ name, count: 1 })
      .onConflict('name')
      .merge({ count: ctx.client.raw('greetings.count + 1') })
      .returning(['name', 'count']);
    return greeting;
  }

  // A step is the place to call other services. It is retried when it fails, so it runs at least once.
  @Step()
  static async sendCard(ctx: StepContext, name: string): Promise<void> {
    ctx.logger.info(`Sending a card to ${name}.`);
  }
}
