import { createHash } from 'node:crypto';
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import {
  ArgName,
  ArgSchema,
  Authentication,
  GetApi,
  HandlerContext,
  LogMask,
  LogMasks,
  PostApi,
  SkipLogging,
  Step,
  StepContext,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import type { Knex } from 'knex';
import * as v from 'valibot';
import { useServer } from '../http/server';
import { until } from '../support';

@Authentication((ctx) => void ctx.span.setAttribute('tenant', 'acme'))
class Shop {
  @PostApi('/orders/:sku')
  @Workflow()
  static async order(ctx: WorkflowContext, sku: string, @ArgName('count') quantity: number) {
    await ctx.invoke(Shop).reserve(sku, { quantity });
    await ctx.invoke(Shop).charge('ada@example.test', 'secret-card', 'EUR', 'secret-1', 'secret-2');
  }

  @Transaction()
  static async reserve(ctx: TransactionContext<Knex>, _sku: string, _options: object) {
    ctx.span.addEvent('reserved');
  }

  @Step()
  static async charge(
    _ctx: StepContext,
    @LogMask(LogMasks.HASH) _email: string,
    @SkipLogging _card: string,
    @LogMask(LogMasks.NONE) _currency: string,
    @SkipLogging ..._codes: string[]
  ) {
    trace.getTracer('app').startSpan('call the bank').end();
  }

  @GetApi('/recording')
  static async recording(ctx: HandlerContext, _n: number = 0) {
    return ctx.span.isRecording();
  }

  @PostApi('/pins/:pin')
  @Transaction()
  static async pin(ctx: TransactionContext<Knex>, @SkipLogging pin: string) {
    await ctx.client.raw('SELECT ?::text::int', [pin]);
  }

  @PostApi('/codes')
  static async code(_ctx: HandlerContext, @SkipLogging @ArgSchema(v.picklist(['a', 'b'])) code: string) {
    return code;
  }
}

const [traceId, parentId] = ['0af7651916cd43dd8448eb211c80319c', 'b7ad6b7169203331'];
const traceparent = `00-${traceId}-${parentId}-01`;

describe('without an SDK', () => {
  const api = useServer([Shop]);

  test('nothing is recorded, and ctx.span can be used all the same', async () => {
    const { body, headers } = await api.get('/recording', { traceparent });
    expect([body, headers.traceparent]).toEqual([false, undefined]);
    expect((await api.post('/orders/book', { count: 2 })).status).toBe(204);
  });
});

describe('with an SDK', () => {
  const exporter = new InMemorySpanExporter();
  beforeAll(() => new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register());
  afterAll(() => [trace, context, propagation].forEach((global) => global.disable()));
  beforeEach(() => exporter.reset());
  const api = useServer([Shop]);

  const spanNamed = (name: string) => until(() => exporter.getFinishedSpans().find((span) => span.name === name), name);
  const exported = () =>
    JSON.stringify(exporter.getFinishedSpans().map((span) => [span.name, span.attributes, span.events, span.status]));

  test("one request makes one tree, which continues the caller's trace", async () => {
    const { headers } = await api.post('/orders/book', { count: 2 }, { traceparent });
    const names = ['POST /orders/:sku', 'Shop.order', 'reserve', 'charge', 'call the bank'];
    const [request, workflow, transaction, step, own] = await Promise.all(names.map(spanNamed));
    const idOf = (span: typeof request) => span.spanContext().spanId;

    expect(
      [request, workflow, transaction, step, own].map((span) => [
        span.spanContext().traceId,
        span.parentSpanContext?.spanId,
      ]),
    ).toEqual([parentId, idOf(request), idOf(workflow), idOf(workflow), idOf(step)].map((id) => [traceId, id]));
    expect(headers.traceparent).toBe(`00-${traceId}-${idOf(request)}-01`);
    expect(request.kind).toBe(SpanKind.SERVER);
    expect(request.attributes).toMatchObject({
      'http.request.method': 'POST',
      'http.route': '/orders/:sku',
      'http.response.status_code': 204,
      'holdfast.request_id': headers['x-request-id'],
      'holdfast.workflow_id': headers['workflow-id'],
      tenant: 'acme',
    });
    expect(transaction.events.map((event) => event.name)).toEqual(['reserved']);
  });

  test('arguments become attributes, hashed or left out where they are masked', async () => {
    await api.post('/orders/book', { count: '2' });
    const argumentsOf = async (name: string) =>
      Object.entries((await spanNamed(name)).attributes).filter(([key]) => key.startsWith('holdfast.arg.'));
    expect(await argumentsOf('Shop.order')).toEqual([
      ['holdfast.arg.sku', 'book'],
      ['holdfast.arg.count', 2],
    ]);
    expect(await argumentsOf('reserve')).toContainEqual(['holdfast.arg._options', '{ quantity: 2 }']);
    expect(await argumentsOf('charge')).toEqual([
      ['holdfast.arg._email', createHash('sha256').update('ada@example.test').digest('hex')],
      ['holdfast.arg._currency', 'EUR'],
    ]);
  });

  test("a failure marks the spans, without the masked value that the database's error quotes", async () => {
    expect((await api.post('/pins/secret-pin')).status).toBe(500);
    for (const name of ['POST /pins/:pin', 'Shop.pin']) {
      expect((await spanNamed(name)).status).toEqual({
        code: SpanStatusCode.ERROR,
        message: expect.stringContaining('integer: "***"'),
      });
    }
    expect(exported()).not.toContain('secret');
  });

  test("a 4xx does not fail the request's span, and a schema's message does not show a masked value", async () => {
    expect((await api.post('/codes', { code: 'secret' })).body.message).toBe(
      'Invalid arguments. code: does not match its schema',
    );
    expect((await spanNamed('POST /codes')).status.code).toBe(SpanStatusCode.UNSET);
    expect(exported()).not.toContain('secret');
  });

  test("a handler's span records, unless the caller's trace is not sampled", async () => {
    expect((await api.get('/recording', { traceparent: 'nonsense' })).body).toBe(true);
    expect((await api.get('/recording', { traceparent: traceparent.replace(/01$/, '00') })).body).toBe(false);
  });

  test('the trace is continued also by an SDK that has no propagator', async () => {
    propagation.disable();
    await api.get('/recording', { traceparent });
    expect((await spanNamed('GET /recording')).parentSpanContext).toMatchObject({ traceId, spanId: parentId });
  });
});
