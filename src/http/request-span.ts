import { context, propagation, type Span, SpanKind, trace } from '@opentelemetry/api';
import type { Context } from 'koa';
import { NO_SPAN, recordFailure, startSpan } from '../telemetry/tracing';
import type { Exchange } from './exchange';

const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(?:-|$)/;

/** Starts a request's span, and tells the client its ID. */
export function startRequestSpan({ ctx, requestID }: Exchange): Span {
  const attributes = {
    'http.request.method': ctx.method,
    'url.scheme': ctx.protocol,
    'holdfast.request_id': requestID,
  };
  const span = startSpan(ctx.method, parentOf(ctx), () => attributes, SpanKind.SERVER);
  const { traceId, spanId, traceFlags } = span.spanContext();
  ctx.set('traceparent', `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`);
  return span;
}

/** Ends a request's span. By OpenTelemetry's conventions a 4xx is not the server's failure. */
export function endRequestSpan({ ctx, span, route, label, workflowID, failure }: Exchange): void {
  span.updateName(label).setAttribute('http.response.status_code', ctx.status);
  if (route) span.setAttribute('http.route', route.path);
  if (workflowID !== undefined) span.setAttribute('holdfast.workflow_id', workflowID);
  if (ctx.status >= 500) recordFailure(span, failure ? failure.error : ctx.message);
  span.end();
}

function parentOf({ headers }: Context): Span {
  // Instrumentation of node:http, where it is installed, has continued the trace already.
  const found = trace.getActiveSpan() ?? trace.getSpan(propagation.extract(context.active(), headers));
  if (found) return found;
  // An SDK that was registered without a propagator.
  const [, traceId, spanId, flags = ''] = TRACEPARENT.exec(String(headers.traceparent)) ?? [];
  if (!traceId || !spanId) return NO_SPAN;
  return trace.wrapSpanContext({ traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true });
}
