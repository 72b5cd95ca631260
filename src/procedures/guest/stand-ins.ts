import type { ErrorClass } from '../../runtime/codec/error-classes';
import { GuestPromise } from './promise';

// What the codec needs from Node and from the process, as a routine has it.

const builtIn = { Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError };
const errorClasses = new Map<string, ErrorClass>();

/** Takes over the names under which the calling process has registered the routine's error classes. */
export function nameErrorClasses(classes: readonly ErrorClass[], names: (string | null)[]): void {
  errorClasses.clear();
  for (const [name, errorClass] of Object.entries(builtIn)) errorClasses.set(name, errorClass);
  for (const [index, name] of names.entries()) if (name) errorClasses.set(name, classes[index] as ErrorClass);
}

/** Stands in for the function of the same name in the codec. */
export function errorClassNamed(name: string): ErrorClass {
  return errorClasses.get(name) ?? Error;
}

/** Stands in for the function of the same name in the codec. */
export function knownClassOf(error: Error): { name: string; unknownClass?: ErrorClass } {
  const own = error.constructor as ErrorClass;
  for (let level: unknown = own; level; level = Object.getPrototypeOf(level)) {
    for (const [name, errorClass] of errorClasses) {
      if (errorClass === level) return { name, unknownClass: level === own ? undefined : own };
    }
  }
  return { name: 'Error', unknownClass: own };
}

/** Masked arguments are hidden by the process, which gets every error before it is stored. */
export function secretsOf(): string[] {
  return [];
}

/** Stands in for Node's function of the same name. */
export function inspect(value: unknown): string {
  return String(value);
}

/** Stands in for classes of which a routine can have no instance. */
export class Absent {}

/** Stands in for Node's `util.types`. */
export const types = {
  isDate: (value: unknown): boolean => value instanceof Date,
  isMap: (value: unknown): boolean => value instanceof Map,
  isSet: (value: unknown): boolean => value instanceof Set,
  isRegExp: (value: unknown): boolean => value instanceof RegExp,
  isNativeError: (value: unknown): boolean => value instanceof Error,
  isAnyArrayBuffer: (value: unknown): boolean => value instanceof ArrayBuffer,
  isPromise: (value: unknown): boolean => value instanceof GuestPromise,
  isBoxedPrimitive: (value: unknown): boolean => [Number, String, Boolean, BigInt].some((box) => value instanceof box),
};
