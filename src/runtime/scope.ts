import { AsyncLocalStorage } from 'node:async_hooks';
import type { Span } from '@opentelemetry/api';
import { GUEST, type Identity } from '../auth/roles';
import { DBOSInvalidWorkflowTransitionError } from '../errors';
import { type Logger, withFields } from '../telemetry/logger';
import { NO_SPAN, withSpan } from '../telemetry/tracing';
import type { RuntimeCore } from './core';
import type { Execution } from './execution/execution';
import type { StepAttempt } from './execution/step-attempt';
import { type HttpRequest, NO_REQUEST } from './request';
import type { Runtime } from './runtime';
import type { OpenTransaction } from './transactions/open-transaction';

/** The kind of code that makes a call. Handlers and scripts are outside. */
export type Frame = 'outside' | 'workflow' | 'step' | 'transaction';

/** Where a call comes from, as far as a client has it too. */
export interface Site {
  readonly runtime: RuntimeCore;
  readonly frame: Frame;
  /** The workflow that the code belongs to. */
  readonly execution?: Execution;
  readonly step?: StepAttempt;
  readonly transaction?: OpenTransaction;
  /** Hears of each wait for a workflow that is made outside workflows. */
  readonly onWait?: (wait: Promise<unknown>) => void;
}

/** What `DBOS.with…` set for the workflows that are started inside it. */
export interface StartDefaults {
  /** The first start takes the ID out. */
  readonly nextID?: { workflowID?: string };
  readonly queueName?: string;
  readonly timeoutMS?: number | null;
}

/** Where a call comes from and on whose behalf. Both API styles are views of this. */
export interface Scope extends Site {
  readonly runtime: Runtime;
  readonly identity: Identity;
  readonly request: HttpRequest;
  /** What to store with workflows in place of `request`. Credentials are removed in any case. */
  readonly storedRequest?: () => HttpRequest;
  readonly span: Span;
  readonly startDefaults?: StartDefaults;
  /** The same for all scopes that are derived from one call from outside. */
  readonly root?: object;
}

/** A scope outside any workflow. */
export function outsideScope(
  runtime: Runtime,
  { identity = GUEST, request = NO_REQUEST, storedRequest, span = NO_SPAN }: Partial<Scope> = {},
): Scope {
  return { runtime, frame: 'outside', identity, request, storedRequest, span, root: {} };
}

/** The scope of a workflow's function, or of a step's or transaction's body. Spreading is too slow on these paths. */
export class BodyScope implements Scope {
  readonly runtime: Runtime;
  readonly execution?: Execution;
  readonly identity: Identity;
  readonly request: HttpRequest;
  readonly storedRequest?: () => HttpRequest;
  readonly root?: object;

  constructor(
    outer: Omit<Scope, 'frame' | 'span'>,
    readonly frame: Exclude<Frame, 'outside'>,
    readonly span: Span,
    readonly step?: StepAttempt,
    readonly transaction?: OpenTransaction,
  ) {
    this.runtime = outer.runtime;
    this.execution = outer.execution;
    this.identity = outer.identity;
    this.request = outer.request;
    this.storedRequest = outer.storedRequest;
    this.root = outer.root;
  }
}

/** The scope of a step's or transaction's body. */
export function innerScope(outer: Scope, span: Span, step?: StepAttempt, transaction?: OpenTransaction): Scope {
  return new BodyScope(outer, transaction ? 'transaction' : 'step', span, step, transaction);
}

const storage = new AsyncLocalStorage<Scope | undefined>();

/** The scope of the code that is running, if Holdfast called it. */
export function currentScope(): Scope | undefined {
  return storage.getStore();
}

/** Runs application code in a scope. */
export function runInScope<T>(scope: Scope, body: () => T): T {
  return scope.span === NO_SPAN ? storage.run(scope, body) : withSpan(scope.span, () => storage.run(scope, body));
}

/**
 * Runs the engine's own work. It may call the application's serializer, schemas or `shouldRetry`, and whatever those do
 * must take no position in a workflow, since replay does not call them.
 */
export function runDetached<T>(body: () => T): T {
  return storage.run(undefined, body);
}

/** The site of a call on an object that `runtime` handed out, such as a handle: it may be made inside a workflow. */
export function siteOn(runtime: RuntimeCore): Site {
  const scope = currentScope();
  return scope?.runtime === runtime ? scope : { runtime, frame: 'outside' };
}

/** The execution whose workflow function makes the call; none if a step or transaction of it does. */
export function callingWorkflow(site: Site): Execution | undefined {
  return site.frame === 'workflow' ? site.execution : undefined;
}

/** The error for a call that its place does not allow. */
export function misplaced(what: string, { frame }: Site, remedy = 'Call it from the workflow function.'): Error {
  const place = frame === 'outside' ? 'outside a workflow' : `inside a ${frame}`;
  return new DBOSInvalidWorkflowTransitionError(`${what} cannot be called ${place}. ${remedy}`);
}

/** The runtime's logger, with the IDs that tie an entry to its request and workflow. */
export function loggerOf({ runtime, request, execution, identity }: Scope): Logger {
  return withFields(runtime.logger, {
    requestID: request.requestID,
    workflowID: execution?.id,
    user: identity.authenticatedUser || undefined,
  });
}
