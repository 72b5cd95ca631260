import {
  type Attributes,
  context,
  INVALID_SPAN_CONTEXT,
  ProxyTracer,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { isError, messageOf } from '../errors';
import { describeError } from './error-entry';
import { attachSecrets, redact, secretsOf } from './redaction';

/** Stands in for a span wherever no OpenTelemetry SDK is registered. */
export const NO_SPAN: Span = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

let sdkSeen = false;
const parents = new WeakMap<Span, Span>();

/** Looks for a registered OpenTelemetry SDK. Launch calls this, so that each call need not. */
export function detectTracing(): void {
  sdkSeen = !(trace.getTracer('holdfast') instanceof ProxyTracer);
}

/** Whether spans are being made. */
export function isTracing(): boolean {
  return sdkSeen;
}

/** Starts a child of `parent`. Without an SDK it returns `parent` and computes no attributes. */
export function startSpan(name: string, parent: Span, attributes: () => Attributes, kind = SpanKind.INTERNAL): Span {
  if (!sdkSeen) return parent;
  const within = parent === NO_SPAN ? context.active() : trace.setSpan(context.active(), parent);
  const given = attributes();
  const span = trace.getTracer('holdfast').startSpan(name, { attributes: given, kind }, within);
  attachSecrets(span, [...secretsOf(parent), ...secretsOf(given)]);
  if (parent !== NO_SPAN) parents.set(span, parent);
  return span;
}

/** Runs `body` with `span` active, so that spans from the application's own instrumentation nest under it. */
export function withSpan<T>(span: Span, body: () => T): T {
  return sdkSeen ? context.with(trace.setSpan(context.active(), span), body) : body();
}

/** Ends a span from `startSpan`. */
export function endSpan(span: Span, failure?: { error: unknown }): void {
  if (!sdkSeen) return;
  if (failure) recordFailure(span, failure.error);
  else span.setStatus({ code: SpanStatusCode.OK });
  span.end();
}

/** Marks a span as failed, without showing the masked arguments that the error may quote. */
export function recordFailure(span: Span, error: unknown): void {
  attachSecrets(error, secretsOf(span));
  // A stored copy of the error goes on to the caller's span, which does not know this call's arguments.
  attachSecrets(parents.get(span), secretsOf(error));
  const { type, message, stack } = isError(error)
    ? describeError(error)
    : { type: typeof error, message: redact(messageOf(error), secretsOf(span)), stack: undefined };
  span.recordException({ name: type, message, stack });
  span.setStatus({ code: SpanStatusCode.ERROR, message });
}
