import { metadataOfMember } from '../../decorators/metadata';
import type { Target } from '../../decorators/registry';
import { DBOSNotRegisteredError } from '../../errors';
import { rejecting } from '../arguments';
import { handleOf, type WorkflowHandle } from '../handle';
import { type StartOptions, startWorkflow } from '../operations/start';
import type { Scope } from '../scope';

// The `=> void` keeps the compiler from working out return types, which is circular inside the class itself.
/** The names of the methods of `T` whose first parameter is one of the contexts `C`. */
type MethodsTaking<T, C> = {
  [K in keyof T]: T[K] extends (context: infer First, ...args: never[]) => void
    ? [First] extends [C]
      ? K
      : never
    : never;
}[keyof T];

type ArgumentsAfterContext<F> = F extends (context: never, ...args: infer Args) => void ? Args : never;
type ResultOf<F> = F extends (...args: never[]) => infer Result ? Awaited<Result> : never;

/** The methods of `T` that take one of the contexts `C`, called without it and giving their result. */
export type Invoker<T, C> = {
  [K in MethodsTaking<T, C>]: (...args: ArgumentsAfterContext<T[K]>) => Promise<ResultOf<T[K]>>;
};

/** The methods of `T` that take one of the contexts `C`, called without it and giving a handle. */
export type Starter<T, C> = {
  [K in MethodsTaking<T, C>]: (...args: ArgumentsAfterContext<T[K]>) => Promise<WorkflowHandle<ResultOf<T[K]>>>;
};

/** An object whose methods stand for the durable methods of a class or a configured instance. */
export function methodsOf<Methods>(
  holder: object,
  scopeOfCall: () => Scope,
  call: (scope: Scope, target: Target, args: unknown[]) => Promise<unknown>,
): Methods {
  const method =
    (key: string) =>
    (...args: unknown[]) =>
      rejecting(() => {
        const metadata = metadataOfMember(holder, key);
        if (!metadata) {
          const owner = typeof holder === 'function' ? holder : holder?.constructor;
          throw new DBOSNotRegisteredError(
            `${owner?.name}.${key} is not a workflow, transaction or step. Decorate it as one.`,
          );
        }
        const scope = scopeOfCall();
        return call(scope, scope.runtime.registry.targetOf(metadata, holder), args);
      });
  // Without a `then`, the object can be awaited or returned from an async function.
  return new Proxy(
    {},
    { get: (_, key) => (typeof key === 'string' && key !== 'then' ? method(key) : undefined) },
  ) as Methods;
}

/** Starts a workflow and gives its handle. */
export function startWithHandle<R>(
  scope: Scope,
  target: Target,
  args: unknown[],
  options?: StartOptions,
): Promise<WorkflowHandle<R>> {
  const { runtime } = scope;
  return startWorkflow(scope, target, args, options).then((workflowID) => handleOf(runtime, workflowID));
}

/** A queue, or its name. */
export type QueueReference = string | { readonly name: string };

/** The options of a start in the context style. */
export function startOptions(workflowID?: string, queue?: QueueReference): StartOptions {
  return { workflowID, queueName: typeof queue === 'object' ? queue.name : queue };
}
