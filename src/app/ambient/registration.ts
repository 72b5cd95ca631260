import type { Operation, StepConfig, TransactionConfig, WorkflowConfig } from '../../decorators/configs';
import { createStub, methodDecorator } from '../../decorators/decorate';
import {
  type AnyFunction,
  type ClassDecorator,
  freeFunctionMetadata,
  type FunctionMetadata,
  type MethodDecorator,
} from '../../decorators/metadata';
import { findBadConfig } from '../../decorators/operation-rules';
import { type AsyncMethod, className } from '../../decorators/operations';
import { DefaultRequiredRole, RequiredRole } from '../../decorators/roles';
import { DBOSConflictingRegistrationError, DBOSInitializationError } from '../../errors';
import { rejecting } from '../../runtime/arguments';
import { type ErrorClass, registerErrors } from '../../runtime/codec/error-classes';
import { runInlineStep } from '../../runtime/operations/call';
import { invoke } from '../../runtime/operations/invoke';
import { isLaunched } from './lifecycle';
import { ambientScope, scopeIfLaunched } from './current';

/** The calls that declare durable functions. They come before launch. */
export interface RegistrationCalls {
  /** Makes a method a workflow: calling it runs it to its end, across crashes. */
  workflow(config?: WorkflowConfig): MethodDecorator<AsyncMethod>;
  /** Makes a method a step: its result is recorded. It is retried only with `retriesAllowed`. */
  step(config?: StepConfig): MethodDecorator;
  /** Makes a method a transaction that happens exactly once. It runs its statements on `DBOS.knexClient`. */
  transaction(config?: TransactionConfig): MethodDecorator<AsyncMethod>;
  /** Lets only callers with at least one of these roles run the method. */
  requiredRole(anyOf: readonly string[]): MethodDecorator;
  /** Sets the roles for each method of the class that has none of its own. */
  defaultRequiredRole(anyOf: readonly string[]): ClassDecorator;
  /** Sets the name under which a class's work is stored, so that the class can be renamed or minified. */
  className(name: string): ClassDecorator;
  /** Returns `fn` as a workflow, without decorators. */
  registerWorkflow<Args extends unknown[], R>(
    fn: (...args: Args) => Promise<R>,
    config?: WorkflowConfig,
  ): (...args: Args) => Promise<R>;
  /** Returns `fn` as a transaction, without decorators. */
  registerTransaction<Args extends unknown[], R>(
    fn: (...args: Args) => Promise<R>,
    config?: TransactionConfig,
  ): (...args: Args) => Promise<R>;
  /** Returns `fn` as a step, without decorators. Outside a workflow it is a plain call. */
  registerStep<This, Args extends unknown[], R>(
    fn: (this: This, ...args: Args) => R,
    config?: StepConfig,
  ): (this: This, ...args: Args) => Promise<Awaited<R>>;
  /** Lets errors of these classes keep their class when they are stored, so that `instanceof` works on them. */
  registerErrors(...classes: (ErrorClass | Record<string, ErrorClass>)[]): void;
}

function makeDurable(metadata: FunctionMetadata, operation: Operation): void {
  metadata.operations.push({ ...operation, style: 'ambient' });
  metadata.dispatch = (self, args) =>
    rejecting(() => {
      const scope = ambientScope();
      return invoke(scope, scope.runtime.registry.targetOf(metadata, self), args);
    });
}

function decorator<F>(operation: Operation): MethodDecorator<F> {
  return methodDecorator<F>((metadata) => {
    refuseAfterLaunch(`${metadata.owner?.name}.${metadata.key}`);
    makeDurable(metadata, operation);
  });
}

function register<F extends AnyFunction>(fn: F, operation: Operation): F {
  const name = operation.config.name ?? fn.name;
  if (!name)
    throw new DBOSInitializationError(`A ${operation.kind} without a name cannot be registered. Pass { name: '…' }.`);
  refuseAfterLaunch(name);
  const metadata = freeFunctionMetadata(name, fn);
  makeDurable(metadata, operation);
  return createStub(metadata) as F;
}

function refuseAfterLaunch(label: string): void {
  if (!isLaunched()) return;
  throw new DBOSConflictingRegistrationError(
    `${label} was registered after DBOS.launch(), so it could not be recovered. Load it first.`,
  );
}

/** Checks a step's options, and returns the name under which it is recorded. */
export function nameOfStep(fn: AnyFunction, config: StepConfig): string {
  const name = config.name ?? (fn.name || 'step');
  const problem = findBadConfig({ kind: 'step', config });
  if (problem) throw new DBOSInitializationError(`The step ${name}: ${problem}.`);
  return name;
}

/** The declaring part of `DBOS`. */
export const registrationCalls: RegistrationCalls = {
  workflow: (config = {}) => decorator({ kind: 'workflow', config }),
  step: (config = {}) => decorator({ kind: 'step', config }),
  transaction: (config = {}) => decorator({ kind: 'transaction', config }),
  requiredRole: RequiredRole,
  defaultRequiredRole: DefaultRequiredRole,
  className,
  registerWorkflow: (fn, config = {}) => register(fn, { kind: 'workflow', config }),
  registerTransaction: (fn, config = {}) => register(fn, { kind: 'transaction', config }),
  registerStep(fn, config = {}) {
    const name = nameOfStep(fn, config);
    return function (...args) {
      return rejecting(() => runInlineStep(scopeIfLaunched(), name, config, () => fn.apply(this, args))) as never;
    };
  },
  registerErrors,
};
