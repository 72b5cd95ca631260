import { ArgSchema, ArgSource, ArgSources, GetApi, HandlerContext, PostApi, Workflow, WorkflowContext } from 'holdfast';
import * as v from 'valibot';
import { z } from 'zod';
import { useServer } from './server';

const ZodCart = z.object({ items: z.array(z.object({ sku: z.string().trim(), quantity: z.int().min(1) })) });
const ValibotCart = v.object({
  items: v.array(v.object({ sku: v.pipe(v.string(), v.trim()), quantity: v.pipe(v.number(), v.minValue(1)) })),
});
const FreeName = z.string().refine(async (name) => name !== 'taken', 'is taken');
const Cents = z.number().transform((euros) => euros * 100);
const Seconds = z
  .string()
  .regex(/^\d+s$/)
  .transform(parseFloat);

class Checked {
  @PostApi('/zod')
  static async zod(_ctx: HandlerContext, @ArgSource(ArgSources.WHOLE_BODY) @ArgSchema(ZodCart) cart: unknown) {
    return cart;
  }

  @PostApi('/valibot')
  static async valibot(_ctx: HandlerContext, @ArgSource(ArgSources.WHOLE_BODY) @ArgSchema(ValibotCart) cart: unknown) {
    return cart;
  }

  @PostApi('/async')
  @Workflow()
  static async register(_ctx: WorkflowContext, @ArgSchema(FreeName) name: string, age: number) {
    return { name, age };
  }

  @PostApi('/cents')
  @Workflow()
  static async cents(_ctx: WorkflowContext, @ArgSchema(Cents) amount: number) {
    return amount;
  }

  @GetApi('/search')
  static async search(
    _ctx: HandlerContext,
    @ArgSchema(z.int().max(100).default(20)) limit: number,
    @ArgSchema(z.coerce.boolean().optional()) exact: boolean,
    @ArgSchema(Seconds.optional()) wait: number,
    @ArgSchema(
      z.iso
        .date()
        .transform((day) => new Date(`${day}T12:00Z`))
        .optional(),
    )
    noon: Date,
  ) {
    return { limit, exact, wait, noon };
  }
}

const api = useServer([Checked]);

describe.each(['/zod', '/valibot'])('a schema at %s', (path) => {
  test('gives the function its output', async () => {
    const reply = await api.post(path, { items: [{ sku: ' book ', quantity: 1, extra: true }] });
    expect(reply.body).toEqual({ items: [{ sku: 'book', quantity: 1 }] });
  });

  test('names the path to each bad part', async () => {
    const { status, body } = await api.post(path, { items: [{ sku: 'a', quantity: 0 }, { quantity: 1 }] });
    expect(status).toBe(400);
    expect(body.details.problems).toEqual([
      { argument: 'cart.items[0].quantity', message: expect.stringContaining('>=1') },
      { argument: 'cart.items[1].sku', message: expect.any(String) },
    ]);
  });

  test('keeps the answer short when every item of a long list is bad', async () => {
    expect((await api.post(path, { items: Array(5000).fill(0) })).body.details.problems).toHaveLength(20);
  });
});

test("an async schema's problems are listed together with the others", async () => {
  expect((await api.post('/async', { name: 'free', age: '3' })).body).toEqual({ name: 'free', age: 3 });
  expect((await api.post('/async', { name: 'taken', age: 'x' })).body.details.problems).toEqual([
    { argument: 'name', message: 'is taken' },
    { argument: 'age', message: 'must be a number' },
  ]);
  await expect(api.runtime.invokeWorkflow(Checked).register('taken', 3)).rejects.toThrow('name: is taken');
});

test('a transform is applied once, and a repeat with the same key still matches', async () => {
  for (let round = 0; round < 2; round++) {
    expect((await api.post('/cents', { amount: 2 }, { 'idempotency-key': 'cents' })).body).toBe(200);
  }
});

test('a schema decides what an absent argument becomes', async () => {
  expect((await api.get('/search')).body).toEqual({ limit: 20 });
  expect((await api.post('/cents', {})).body.message).toMatch(/amount: is required/);
});

test('query text reaches a schema as the declared type, or else as it came', async () => {
  const reply = await api.get('/search?limit=5&exact=false&wait=30s&noon=2030-01-31');
  expect(reply.body).toEqual({ limit: 5, exact: false, wait: 30, noon: '2030-01-31T12:00:00.000Z' });
  expect((await api.get('/search?limit=101')).body.message).toMatch(/limit: Too big/);
});
