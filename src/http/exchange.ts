import { randomUUID } from 'node:crypto';
import type { Span } from '@opentelemetry/api';
import type { Context } from 'koa';
import { type Logger, withFields } from '../telemetry/logger';
import { NO_SPAN } from '../telemetry/tracing';
import type { Route } from './route-table';

const USABLE_REQUEST_ID = /^[ -~]{1,200}$/;
const EXCHANGE = Symbol('holdfast.exchange');
type Holder = { [EXCHANGE]?: Exchange };

/** What the server knows about one request while it answers it. */
export class Exchange {
  readonly requestID: string;
  span: Span = NO_SPAN;
  /** Set once the request has been routed. */
  route: Route | undefined = undefined;
  params: Record<string, string> | undefined = undefined;
  /** Set once a durable route's workflow has been stored. */
  workflowID: string | undefined = undefined;
  /** What made the response a 5xx. */
  failure: { error: unknown } | undefined = undefined;

  constructor(
    readonly ctx: Context,
    private readonly baseLogger: Logger,
  ) {
    const given = ctx.req.headers['x-request-id'];
    this.requestID = typeof given === 'string' && USABLE_REQUEST_ID.test(given) ? given : randomUUID();
    (ctx as Holder)[EXCHANGE] = this;
  }

  /** The exchange of a request that this server is answering. */
  static of(ctx: Context): Exchange {
    return (ctx as Holder)[EXCHANGE] as Exchange;
  }

  get logger(): Logger {
    const { requestID, workflowID } = this;
    return withFields(this.baseLogger, workflowID === undefined ? { requestID } : { requestID, workflowID });
  }

  /** The verb and the route's pattern. The URL itself may hold masked arguments. */
  get label(): string {
    return this.route ? `${this.ctx.method} ${this.route.path}` : this.ctx.method;
  }
}
