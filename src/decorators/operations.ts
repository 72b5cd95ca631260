import type { Operation, StepConfig, StoredProcedureConfig, TransactionConfig, WorkflowConfig } from './configs';
import { methodDecorator, noteOnClass, noteOnMethod } from './decorate';
import type { AnyClass, ClassDecorator, MethodDecorator } from './metadata';
import { Note } from './notes';

/** A method that returns a promise. */
export type AsyncMethod = (...args: never[]) => Promise<unknown>;

function contextOperation<F>(operation: Operation): MethodDecorator<F> {
  return methodDecorator<F>((metadata) => metadata.operations.push({ ...operation, style: 'context' }));
}

/** Makes a method a workflow: it runs to its end across crashes. Its first parameter is a `WorkflowContext`. */
export function Workflow(config: WorkflowConfig = {}): MethodDecorator<AsyncMethod> {
  return contextOperation({ kind: 'workflow', config });
}

/** Makes a method a transaction that happens exactly once. Its first parameter is a `TransactionContext`. */
export function Transaction(config: TransactionConfig = {}): MethodDecorator<AsyncMethod> {
  return contextOperation({ kind: 'transaction', config });
}

/** Makes a method a transaction that can run inside Postgres. Its first parameter is a `StoredProcedureContext`. */
export function StoredProcedure(config: StoredProcedureConfig = {}): MethodDecorator<AsyncMethod> {
  return contextOperation({ kind: 'procedure', config });
}

/** Makes a method a step: it is retried, and its result is recorded. Its first parameter is a `StepContext`. */
export function Step(config: StepConfig = {}): MethodDecorator {
  return contextOperation({ kind: 'step', config });
}

/** Another name for `Step`. */
export const Communicator = Step;

/** Marks the methods that run at launch. */
export const INITIALIZER = new Note<true>('@DBOSInitializer');

/** Runs a static method at each launch, before any workflow or request. Its parameter is an `InitContext`. */
export function DBOSInitializer(): MethodDecorator {
  return noteOnMethod(INITIALIZER, true);
}

/** Another name for `DBOSInitializer`. */
export const DBOSDeploy = DBOSInitializer;

/** The name under which a class's work is stored. */
export const CLASS_NAME = new Note<string>('@DBOS.className');

/** Sets the name under which a class's work is stored, so that the class can be renamed or minified. */
export function className(name: string): ClassDecorator {
  return noteOnClass(CLASS_NAME, name);
}

/** The entities that a class's transactions use. */
export const ORM_ENTITIES = new Note<readonly (AnyClass | object)[] | Record<string, object>>('@OrmEntities');

/** Tells the database client about TypeORM entities (a list) or a Drizzle schema (an object). */
export function OrmEntities(entities: readonly (AnyClass | object)[] | Record<string, object>): ClassDecorator {
  return noteOnClass(ORM_ENTITIES, entities);
}
