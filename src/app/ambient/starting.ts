import type { ConfiguredInstance } from '../../decorators/instances';
import { type AnyClass, metadataOfFunction } from '../../decorators/metadata';
import type { Target } from '../../decorators/registry';
import { checkName, rejecting } from '../../runtime/arguments';
import type { DBOSContext } from '../../runtime/contexts/base';
import {
  type Invoker,
  methodsOf,
  type QueueReference,
  startOptions,
  startWithHandle,
} from '../../runtime/contexts/invokers';
import type { OperationContext, WorkflowContext } from '../../runtime/contexts/workflow-context';
import { handleOf, type WorkflowHandle } from '../../runtime/handle';
import { enqueueTargetWithin, sqlRunner, type TransactionClient } from '../../runtime/operations/enqueue';
import { invoke } from '../../runtime/operations/invoke';
import type { StartWorkflowParams } from '../../runtime/operations/start-params';
import { runInScope, type Scope, type StartDefaults } from '../../runtime/scope';
import { ambientScope } from './current';

/** The arguments that a caller passes: a context, if the function takes one, is Holdfast's to supply. */
export type CallerArguments<Args extends unknown[]> = Args extends [infer First, ...infer Rest]
  ? unknown extends First
    ? Args
    : [First] extends [DBOSContext]
      ? Rest
      : Args
  : Args;

/** A function that starts `F` and gives its handle. */
export type StarterOf<F> = F extends (...args: infer Args) => infer R
  ? (...args: CallerArguments<Args>) => Promise<WorkflowHandle<Awaited<R>>>
  : never;

/** The methods of `T`, each starting its workflow and giving the handle. */
export type Starters<T> = { [K in keyof T as T[K] extends (...args: never[]) => void ? K : never]: StarterOf<T[K]> };

/** The calls that start workflows, and that set how and as whom. */
export interface StartingCalls {
  /** `await DBOS.startWorkflow(fn, params)(...args)` starts or enqueues a workflow, and gives its handle once that is durable. */
  startWorkflow<F extends (...args: never[]) => unknown>(workflow: F, params?: StartWorkflowParams): StarterOf<F>;
  /** `await DBOS.startWorkflow(Shop, params).checkout(...args)` does the same for a method of a class or an instance. */
  startWorkflow<T extends AnyClass | ConfiguredInstance>(target: T, params?: StartWorkflowParams): Starters<T>;
  /** Like `startWorkflow` with a `queueName`, but in an open transaction: the workflow exists only if that commits. */
  enqueueInTransaction<F extends (...args: never[]) => unknown>(
    client: TransactionClient,
    workflow: F,
    params: StartWorkflowParams,
  ): StarterOf<F>;
  enqueueInTransaction<T extends AnyClass | ConfiguredInstance>(
    client: TransactionClient,
    target: T,
    params: StartWorkflowParams,
  ): Starters<T>;
  /** Calls a method that takes a context, from code that has none: `await DBOS.invoke(Shop).charge(order)`. */
  invoke<T extends object>(target: T): Invoker<T, OperationContext | WorkflowContext>;
  /** The first workflow that `callback` starts gets this ID. */
  withNextWorkflowID<R>(workflowID: string, callback: () => Promise<R>): Promise<R>;
  /** The workflows that `callback` starts go through this queue. */
  withWorkflowQueue<R>(queue: QueueReference, callback: () => Promise<R>): Promise<R>;
  /** The workflows that `callback` starts get this timeout; null detaches them from their parent's deadline. */
  withWorkflowTimeout<R>(timeoutMS: number | null, callback: () => Promise<R>): Promise<R>;
  /** Runs `callback`, and all that it calls and starts, as this user with these roles. */
  withAuthedContext<R>(user: string, roles: readonly string[], callback: () => Promise<R>): Promise<R>;
}

type Call = (scope: Scope, target: Target, args: unknown[]) => Promise<unknown>;

/** Applies `call` to a function, or to any method of a class or instance. */
function callable(subject: object, call: Call): never {
  const isClass =
    typeof subject === 'function' && Object.getOwnPropertyDescriptor(subject, 'prototype')?.writable === false;
  if (typeof subject !== 'function' || (isClass && !metadataOfFunction(subject)))
    return methodsOf(subject, ambientScope, call);
  const start = (...args: unknown[]): Promise<unknown> =>
    rejecting(() => {
      const scope = ambientScope();
      return call(scope, scope.runtime.registry.targetOfFunction(subject), args);
    });
  return start as never;
}

function within<R>(change: (scope: Scope) => Partial<Scope>, callback: () => Promise<R>): Promise<R> {
  return rejecting(() => {
    const scope = ambientScope();
    return runInScope({ ...scope, ...change(scope) }, callback);
  });
}

function withDefaults<R>(defaults: StartDefaults, callback: () => Promise<R>): Promise<R> {
  return within((scope) => ({ startDefaults: { ...scope.startDefaults, ...defaults } }), callback);
}

/** The starting part of `DBOS`. */
export const startingCalls: StartingCalls = {
  startWorkflow: (subject: object, params?: StartWorkflowParams) =>
    callable(subject, (scope, target, args) => startWithHandle(scope, target, args, params)),
  enqueueInTransaction: (client: TransactionClient, subject: object, params: StartWorkflowParams) =>
    callable(subject, async (scope, target, args) =>
      handleOf(scope.runtime, await enqueueTargetWithin(scope, sqlRunner(client), target, args, params)),
    ),
  invoke: (target) => methodsOf(target, ambientScope, invoke),
  withNextWorkflowID: (workflowID, callback) => withDefaults({ nextID: { workflowID } }, callback),
  withWorkflowQueue: (queue, callback) =>
    withDefaults({ queueName: startOptions(undefined, queue).queueName }, callback),
  withWorkflowTimeout: (timeoutMS, callback) => withDefaults({ timeoutMS }, callback),
  withAuthedContext: (user, roles, callback) => within(() => ({ identity: identityOf(user, roles) }), callback),
};

function identityOf(user: string, roles: readonly string[]): Scope['identity'] {
  const authenticatedRoles = [...(typeof roles === 'string' ? [roles] : roles)].map((role) =>
    checkName('A role', role),
  );
  return { authenticatedUser: user && checkName('A user', user), authenticatedRoles, assumedRole: '' };
}
