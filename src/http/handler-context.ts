import type { Context } from 'koa';
import { CallerContext } from '../runtime/contexts/caller-context';
import type { Scope } from '../runtime/scope';
import { rawBytesOf } from './bodies';

/** The first argument of a plain handler. */
export class HandlerContext extends CallerContext {
  /** Koa's view of the request and the response. */
  readonly koaContext: Context;

  /** @internal */
  constructor(scope: Scope, koaContext: Context) {
    super(scope);
    this.koaContext = koaContext;
  }

  /** The bytes of the body after decompression, if the default parser read one. Webhooks sign these. */
  get rawBody(): Buffer | undefined {
    return rawBytesOf(this.koaContext);
  }
}
