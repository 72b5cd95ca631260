import { GUEST, type Identity } from '../auth/roles';
import type { DBOSHttpAuthMiddleware } from '../decorators/authentication';
import { admitThen, callBody } from '../runtime/operations/enter';
import type { Runtime } from '../runtime/runtime';
import { outsideScope, type Scope } from '../runtime/scope';
import { endSpan, isTracing, startSpan } from '../telemetry/tracing';
import { argumentAttributes } from '../validation/masks';
import { identify } from './authentication';
import { createDurableCall } from './durable-call';
import type { Exchange } from './exchange';
import { HandlerContext } from './handler-context';
import { createArgumentReader } from './request-arguments';
import { createRequestCleaner, requestOf } from './requests';
import type { Route } from './route-table';

/** Checks and runs a route's function. It gives the result, or a promise of it. */
type Call = (exchange: Exchange, scope: Scope, args: unknown[]) => unknown;

/** Prepares what happens to a request after its middleware: authentication, the lookup of arguments, and the call. */
export function createEndpoint(
  runtime: Runtime,
  route: Route,
  authenticate: DBOSHttpAuthMiddleware | undefined,
): (exchange: Exchange) => unknown {
  const readArguments = createArgumentReader(route);
  const clean = createRequestCleaner(route);
  const call = route.durable ? createDurableCall(runtime, route) : createHandlerCall(route);

  function callAs(identity: Identity, exchange: Exchange): unknown {
    const request = requestOf(exchange);
    const scope = outsideScope(runtime, {
      identity,
      request,
      storedRequest: () => clean(request),
      span: exchange.span,
    });
    return call(exchange, scope, readArguments(exchange));
  }

  if (!authenticate) return (exchange) => callAs(GUEST, exchange);
  return async (exchange) => callAs(await identify(runtime, route.fn, authenticate, exchange), exchange);
}

function createHandlerCall({ fn }: Route): Call {
  const callee = { fn, self: fn.metadata.owner };
  const run: Call = ({ ctx }, scope, args) => callBody(scope, callee, args, new HandlerContext(scope, ctx));
  const runInSpan: Call = async (exchange, scope, args) => {
    const span = startSpan(fn.label, scope.span, () => argumentAttributes(fn, args));
    let failure: { error: unknown } | undefined;
    try {
      return await run(exchange, { ...scope, span }, args);
    } catch (error) {
      failure = { error };
      throw error;
    } finally {
      endSpan(span, failure);
    }
  };
  return (exchange, scope, args) =>
    admitThen(scope, fn, args, (inner, checked) => (isTracing() ? runInSpan : run)(exchange, inner, checked), true);
}
