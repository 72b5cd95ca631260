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
import { messageOf } from '../errors';

/** Stands in for a span wherever no OpenTelemetry SDK is registered. */
export const NO_SPAN: Span = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

let sdkSeen = false;

/** Looks for a registered OpenTelemetry SDK. Launch calls this, so that each call need not. */
export function detectTracing(): void {
  sdkSeen = !(trace.getTracer('holdfast') instanceof ProxyTracer);
}

/** Starts a child of `parent`. Without an SDK it returns `parent` and computes no attributes. */
export function startSpan(name: string, parent: Span, attributes: () => Attributes, kind = SpanKind.INTERNAL): Span {
  if (!sdkSeen) return parent;
  const within = parent === NO_SPAN ? context.active() : trace.setSpan(context.active(), parent);
  return trace.getTracer('holdfast').startSpan(name, { attributes: attributes(), kind }, within);
}

/** Runs `body` with `span` active, so that spans from the application's own instrumentation nest under it. */
export function withSpan<T>(span: Span, body: () => T): T {
  return sdkSeen ? context.with(trace.setSpan(context.active(), span), body) : body();
}

/** Ends a span from `startSpan`. */
export function endSpan(span: Span, failure?: { error: unknown }): void {
  if (!sdkSeen) return;
  span.setStatus(
    failure ? { code: SpanStatusCode.ERROR, message: messageOf(failure.error) } : { code: SpanStatusCode.OK },
  );
  span.end();
}
