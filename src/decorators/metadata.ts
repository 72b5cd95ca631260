import 'reflect-metadata';
import type { Operation } from './configs';
import { Notes } from './notes';

/** Any function. */
export type AnyFunction = (...args: never[]) => unknown;
/** Any class, abstract or with a private constructor too. */
export type AnyClass = { readonly name: string; readonly prototype: unknown };

/** A decorator for a class. */
export type ClassDecorator = (target: AnyClass) => void;
/** A decorator for a method of type `F`. */
export type MethodDecorator<F = AnyFunction> = <M extends F>(
  target: object,
  key: string,
  descriptor: TypedPropertyDescriptor<M>,
) => void;
/** A decorator for a parameter. */
export type ParameterDecorator = (target: object, key: string | symbol | undefined, index: number) => void;

/** How a function gets its context: as its first argument, or from `DBOS`. */
export type Style = 'context' | 'ambient';

/** Everything that decorators or `register…` calls said about one function. */
export interface FunctionMetadata {
  /** The class that declares it, if it is a method. */
  readonly owner?: AnyClass;
  readonly key: string;
  readonly isStatic: boolean;
  /** The function as written, before any decorator wrapped it. */
  readonly source: AnyFunction;
  /** What runs when the function is called. */
  body: AnyFunction;
  /** More than one is an error, reported at launch. */
  readonly operations: (Operation & { style: Style })[];
  readonly notes: Notes;
  /** By index in the declaration, a context included. */
  readonly parameterNotes: Map<number, Notes>;
  /** Takes over direct calls. Set for the ambient style, where a plain call is a durable one. */
  dispatch?: (self: unknown, args: unknown[]) => unknown;
}

/** Everything that decorators said about one class. */
export interface ClassMetadata {
  readonly target: AnyClass;
  readonly notes: Notes;
  readonly methods: FunctionMetadata[];
}

const classes = new Map<AnyClass, ClassMetadata>();
const byFunction = new WeakMap<object, FunctionMetadata>();
const freeFunctions: FunctionMetadata[] = [];

/** The metadata of a class, created on first use. */
export function classMetadata(target: AnyClass): ClassMetadata {
  let metadata = classes.get(target);
  if (!metadata) classes.set(target, (metadata = { target, notes: new Notes(), methods: [] }));
  return metadata;
}

/** The metadata of a method, created on first use. */
export function methodMetadata(target: object, key: string): FunctionMetadata {
  const isStatic = typeof target === 'function';
  const owner = (isStatic ? target : target.constructor) as AnyClass;
  const { methods } = classMetadata(owner);
  let metadata = methods.find((method) => method.key === key && method.isStatic === isStatic);
  if (!metadata) {
    // The compiler installs wrappers only after all decorators ran, so this is still the method as written.
    const source = Object.getOwnPropertyDescriptor(target, key)?.value as AnyFunction;
    methods.push((metadata = { ...blankMetadata(key, source), owner, isStatic }));
  }
  return metadata;
}

/** Creates the metadata of a function that is registered without decorators. */
export function freeFunctionMetadata(key: string, source: AnyFunction): FunctionMetadata {
  const metadata = blankMetadata(key, source);
  freeFunctions.push(metadata);
  return metadata;
}

function blankMetadata(key: string, source: AnyFunction): FunctionMetadata {
  return { key, isStatic: true, source, body: source, operations: [], notes: new Notes(), parameterNotes: new Map() };
}

/** Ties the function that users hold to its metadata. */
export function attachMetadata(fn: object, metadata: FunctionMetadata): void {
  byFunction.set(fn, metadata);
}

/** The metadata of a decorated method or registered function. */
export function metadataOfFunction(fn: unknown): FunctionMetadata | undefined {
  if (typeof fn !== 'function') return undefined;
  // Another library's decorator or a test's spy may have wrapped it since.
  return byFunction.get(fn) ?? [...classes.values()].flatMap((entry) => entry.methods).find((m) => installed(m) === fn);
}

function installed({ owner, isStatic, key }: FunctionMetadata): unknown {
  return Reflect.get((isStatic ? owner : owner?.prototype) as object, key);
}

/** The metadata of the method `key` of a class or an instance, inherited ones included. */
export function metadataOfMember(holder: object, key: string): FunctionMetadata | undefined {
  const isStatic = typeof holder === 'function';
  for (let level: object | null = holder; level; level = Object.getPrototypeOf(level) as object | null) {
    const owner = (isStatic ? level : level.constructor) as AnyClass;
    const found = classes.get(owner)?.methods.find((method) => method.key === key && method.isStatic === isStatic);
    if (found) return found;
  }
  return undefined;
}

/** Every class and free function declared in this process so far, for a launch that names none. */
export function declarations(): { classes: AnyClass[]; functions: readonly FunctionMetadata[] } {
  return { classes: [...classes.keys()], functions: freeFunctions };
}

/** Forgets all declarations, so that the same names can be declared again. */
export function forgetDeclarations(): void {
  classes.clear();
  freeFunctions.length = 0;
}
