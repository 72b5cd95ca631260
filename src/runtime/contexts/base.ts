import { types } from 'node:util';
import type { Span } from '@opentelemetry/api';
import { ENTER } from '../../decorators/decorate';
import type { FunctionMetadata } from '../../decorators/metadata';
import type { RegisteredFunction } from '../../decorators/registered-function';
import type { Logger } from '../../telemetry/logger';
import { readConfig } from '../application-config';
import { admitThen } from '../operations/enter';
import type { HttpRequest } from '../request';
import { currentScope, loggerOf, runInScope, type Scope } from '../scope';

/** What every context has. */
export class DBOSContext {
  /** @internal */
  admitted?: RegisteredFunction;
  /** @internal */
  protected readonly ownScope: Scope;

  /** @internal */
  constructor(scope: Scope) {
    this.ownScope = scope;
  }

  /** The request that led to the call. In a workflow it lacks credentials and the raw body. */
  get request(): HttpRequest {
    return this.ownScope.request;
  }

  /** The ID of the workflow that the call belongs to; empty in a handler. */
  get workflowUUID(): string {
    return this.ownScope.execution?.id ?? '';
  }

  /** Empty for a guest. */
  get authenticatedUser(): string {
    return this.ownScope.identity.authenticatedUser;
  }

  get authenticatedRoles(): string[] {
    return [...this.ownScope.identity.authenticatedRoles];
  }

  /** The role by which the caller passed the latest role check. */
  get assumedRole(): string {
    return this.ownScope.identity.assumedRole;
  }

  /** Its entries carry the request and workflow IDs. */
  get logger(): Logger {
    return loggerOf(this.ownScope);
  }

  /** The OpenTelemetry span of the call. */
  get span(): Span {
    return this.ownScope.span;
  }

  /** Reads a dotted path under `application` in the configuration. A value of another type than the default throws. */
  getConfig<T>(key: string): T | undefined;
  getConfig<T>(key: string, defaultValue: T): T;
  getConfig<T>(key: string, defaultValue?: T): T | undefined {
    return readConfig(this.ownScope.runtime.settings.application, key, defaultValue);
  }

  /**
   * Where a call on this context comes from. That may be a step or a `DBOS.with…` block inside the context's own function.
   * @internal
   */
  protected get scope(): Scope {
    const { ownScope } = this;
    const current = currentScope();
    const isInside =
      current?.runtime === ownScope.runtime &&
      current.execution === ownScope.execution &&
      (current.execution !== undefined || current.root === ownScope.root);
    return isInside ? current : ownScope;
  }

  /**
   * A decorated method was called with this context: by Holdfast, which has checked the call, or directly, which has not.
   * @internal
   */
  [ENTER](metadata: FunctionMetadata, self: unknown, args: unknown[]): unknown {
    const run = (context: this, checked: unknown[]): unknown =>
      Reflect.apply(metadata.body, self, [context, ...checked]);
    if (this.admitted?.metadata === metadata) {
      this.admitted = undefined;
      return run(this, args);
    }
    try {
      const { scope } = this;
      return admitThen(scope, scope.runtime.registry.functionOf(metadata), args, (inner, checked) => {
        if (inner === scope) return run(this, checked);
        const context = Object.assign(Object.create(Object.getPrototypeOf(this) as object) as this, this, {
          ownScope: inner,
        });
        return runInScope(inner, () => run(context, checked));
      });
    } catch (error) {
      if (types.isAsyncFunction(metadata.source)) return Promise.reject(error);
      throw error;
    }
  }
}
