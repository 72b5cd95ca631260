import { compileErrors } from '../support/compiler';

const PRELUDE = `
import { ArgOptional, DefaultArgOptional, LogMask, LogMasks, SkipLogging } from 'holdfast';
import { DBOS, GetApi, HandlerContext, Step, StepContext, Transaction, TransactionContext, Workflow, WorkflowContext, WorkflowHandle } from 'holdfast';
class Shop {
  @Step() static price(ctx: StepContext, sku: string) { return 5; }
  @Transaction() static async reserve(ctx: TransactionContext, sku: string, quantity?: number) { return { sku }; }
  @Workflow() static async checkout(ctx: WorkflowContext, sku: string) { return ctx.invoke(Shop).price(sku); }
  @DBOS.workflow() static async refund(cents: number) { return String(cents); }
  @GetApi('/') static async home(ctx: HandlerContext) { return ctx.invokeWorkflow(Shop).checkout('book'); }
}
const free = DBOS.registerWorkflow(async (n: number) => [n]);
declare const workflow: WorkflowContext, handler: HandlerContext;`;

const ACCEPTED = [
  `const a: Promise<number> = workflow.invoke(Shop).price('book');`,
  `const b: Promise<{ sku: string }> = workflow.invoke(Shop).reserve('book');`,
  `const c: Promise<number> = workflow.invokeWorkflow(Shop).checkout('book');`,
  `const d: Promise<WorkflowHandle<number>> = workflow.startWorkflow(Shop, 'id', 'queue').checkout('book');`,
  `const e: Promise<WorkflowHandle<number>> = handler.invoke(Shop).checkout('book');`,
  `const f: Promise<WorkflowHandle<string>> = DBOS.startWorkflow(Shop).refund(1);`,
  `const g: Promise<WorkflowHandle<number>> = DBOS.startWorkflow(Shop).checkout('book');`,
  `const h: Promise<WorkflowHandle<number[]>> = DBOS.startWorkflow(free, { queueName: 'q' })(1);`,
  `const i: Promise<number> = Shop.home(handler);`,
  `@DefaultArgOptional class A { @Step() static run(ctx: StepContext, @ArgOptional @LogMask(LogMasks.HASH) a: string) {} }`,
];

const REFUSED = [
  `workflow.invoke(Shop).price(5);`,
  `workflow.invoke(Shop).price();`,
  `workflow.invoke(Shop).reserve('book', 'two');`,
  `workflow.invoke(Shop).checkout('book');`,
  `workflow.invoke(Shop).missing();`,
  `workflow.invokeWorkflow(Shop).price('book');`,
  `workflow.invokeWorkflow(Shop).checkout(5);`,
  `workflow.startWorkflow(Shop).checkout();`,
  `handler.invoke(Shop).home();`,
  `const wrong: Promise<string> = workflow.invoke(Shop).price('book');`,
  `DBOS.startWorkflow(Shop).refund('1');`,
  `DBOS.startWorkflow(free)('1');`,
  `class B { @Workflow static async run(ctx: WorkflowContext) {} }`,
  `class C { @Step() static run(ctx: StepContext, @LogMask a: string) {} }`,
  `class D { @Step() static run(ctx: StepContext, @SkipLogging() a: string) {} }`,
  `@DefaultArgOptional() class E {}`,
];

test('calls and decorators are typed, so that each wrong use is a compile error and no right one is', () => {
  const errors = compileErrors({ 'test/typing-sample.ts': [PRELUDE, ...ACCEPTED, ...REFUSED].join('\n') });
  expect([...new Set(errors.map(({ line }) => line))]).toEqual(REFUSED);
});
