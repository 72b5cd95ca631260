import { DBOSInitializationError } from '../errors';
import {
  type AnyFunction,
  attachMetadata,
  type ClassDecorator,
  classMetadata,
  type FunctionMetadata,
  type MethodDecorator,
  methodMetadata,
  type ParameterDecorator,
} from './metadata';
import { type Note, Notes } from './notes';

/** The method through which a context takes over a direct call, such as `Shop.price(ctx, sku)`, to check it. */
export const ENTER = Symbol('holdfast.enter');

/** A context, as a decorated method sees it. */
export interface Entrance {
  [ENTER](metadata: FunctionMetadata, self: unknown, args: unknown[]): unknown;
}

/** Creates the function that users call in place of the one they wrote. */
export function createStub(metadata: FunctionMetadata): AnyFunction {
  const stub = function (this: unknown, ...args: unknown[]): unknown {
    if (metadata.dispatch) return metadata.dispatch(this, args);
    const context = args[0] as Partial<Entrance> | undefined;
    // Without a real context, as in a unit test with a hand-made one, the method is a plain function.
    return context?.[ENTER] ? context[ENTER](metadata, this, args.slice(1)) : Reflect.apply(metadata.body, this, args);
  };
  Object.defineProperty(stub, 'name', { value: metadata.key });
  attachMetadata(stub, metadata);
  return stub;
}

const stubbed = new WeakSet<FunctionMetadata>();

/** Builds a method decorator. The first one to run on a method installs its stub, so their order never matters. */
export function methodDecorator<F = AnyFunction>(record: (metadata: FunctionMetadata) => void): MethodDecorator<F> {
  return (target, key, descriptor) => {
    refuseStandardDecorators(key);
    if (typeof descriptor?.value !== 'function') {
      const owner = typeof target === 'function' ? target : target.constructor;
      throw new DBOSInitializationError(`${owner.name}.${key} is not a method. Holdfast decorates methods only.`);
    }
    const metadata = methodMetadata(target, key);
    if (!stubbed.has(metadata)) {
      stubbed.add(metadata);
      metadata.body = descriptor.value as AnyFunction;
      (descriptor as PropertyDescriptor).value = createStub(metadata);
    }
    record(metadata);
  };
}

/** Builds a decorator that leaves a note on a method. */
export function noteOnMethod<T, F = AnyFunction>(note: Note<T>, value: T): MethodDecorator<F> {
  return methodDecorator<F>((metadata) => metadata.notes.add(note, value));
}

/** Builds a decorator that leaves a note on a class. */
export function noteOnClass<T>(note: Note<T>, value: T): ClassDecorator {
  return (target, ...rest: unknown[]) => {
    refuseStandardDecorators(rest[0]);
    if (rest.length > 0) throw new DBOSInitializationError(`${note.decorator} belongs on a class, not on a member.`);
    classMetadata(target).notes.add(note, value);
  };
}

/** Builds a decorator that leaves a note on a parameter. */
export function noteOnParameter<T>(note: Note<T>, value: T): ParameterDecorator {
  return (target, key, index) => {
    if (typeof key !== 'string' || typeof index !== 'number') {
      throw new DBOSInitializationError(`${note.decorator} belongs on a parameter of a method.`);
    }
    const { parameterNotes } = methodMetadata(target, key);
    const notes = parameterNotes.get(index) ?? new Notes();
    notes.add(note, value);
    parameterNotes.set(index, notes);
  };
}

/** A standard (stage 3) decorator gets a context object where the kind that Holdfast uses gets a name or nothing. */
function refuseStandardDecorators(second: unknown): void {
  if (typeof second !== 'object' || second === null) return;
  throw new DBOSInitializationError(
    `${String((second as { name?: unknown }).name)} was compiled with standard decorators. Set "experimentalDecorators" ` +
      'and "emitDecoratorMetadata" to true in tsconfig.json, or use DBOS.registerWorkflow and DBOS.registerStep, ' +
      'which need no decorators.',
  );
}
