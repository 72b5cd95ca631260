import { DatabaseError } from 'pg';
import { DBOSConflictingRegistrationError, DBOSInvalidArgumentError, holdfastErrors } from '../../errors';

/** A class of errors. */
export type ErrorClass = abstract new (...args: never[]) => Error;

const builtIn: Record<string, ErrorClass> = {
  Error,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  DOMException,
};

const classesByName = new Map<string, ErrorClass>(Object.entries({ ...builtIn, DatabaseError, ...holdfastErrors }));
const namesByClass = new Map<unknown, string>([...classesByName].map(([name, errorClass]) => [errorClass, name]));

/** Lets errors of these classes keep their class when stored. An object gives them names that a minifier cannot change. */
export function registerErrors(...classes: (ErrorClass | Record<string, ErrorClass>)[]): void {
  const named = classes.flatMap((entry) =>
    typeof entry === 'function' ? [[entry.name, entry] as const] : Object.entries(entry),
  );
  for (const [name, errorClass] of named) {
    if (typeof errorClass !== 'function') {
      throw new DBOSInvalidArgumentError(`registerErrors takes error classes, but ${name} is not a class.`);
    }
    if ((classesByName.get(name) ?? errorClass) !== errorClass) {
      throw new DBOSConflictingRegistrationError(
        `Another error class is already registered as ${name}. Give this one its own name: registerErrors({ My${name}: ${name} }).`,
      );
    }
    classesByName.set(name, errorClass);
    namesByClass.set(errorClass, name);
  }
}

/** The class stored under a name; `Error` if this process does not know it. */
export function errorClassNamed(name: string): ErrorClass {
  return classesByName.get(name) ?? Error;
}

/** The name of the nearest known class of an error, and its own class if that one is unknown. */
export function knownClassOf(error: Error): { name: string; unknownClass?: ErrorClass } {
  let unknownClass: ErrorClass | undefined;
  for (let level: unknown = Object.getPrototypeOf(error); level; level = Object.getPrototypeOf(level)) {
    const errorClass = (level as { constructor: ErrorClass }).constructor;
    // Built-in classes are matched by name, because each realm has its own.
    const name =
      namesByClass.get(errorClass) ?? (Object.hasOwn(builtIn, errorClass.name) ? errorClass.name : undefined);
    if (name) return { name, unknownClass };
    unknownClass ??= errorClass;
  }
  return { name: 'Error', unknownClass };
}
