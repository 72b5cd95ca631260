import { types } from 'node:util';
import { knownClassOf } from '../codec/error-classes';
import { toTree } from '../codec/to-tree';
import type { Routine, RoutineInput } from './routine';

/** The text that a routine is called with. Throws if it cannot be encoded. */
export function encodeInput(routine: Routine, input: Omit<RoutineInput, 'errorNames'>): string {
  const errorNames = routine.errorClasses.map((errorClass) => {
    const { name, unknownClass } = knownClassOf(Object.create(errorClass.prototype as object) as Error);
    return unknownClass ? null : name;
  });
  return JSON.stringify(toTree({ ...input, errorNames } satisfies RoutineInput, () => {}));
}

/** Names a part of the arguments that would not be the same after encoding, such as an object with methods. */
export function findUntransportable(args: unknown[]): string | undefined {
  // A set visits what is added to it on the way, and each value once, so cycles end.
  const values = new Set(args);
  for (const value of values) {
    if (typeof value === 'function' || typeof value === 'symbol') return `a ${typeof value}`;
    if (typeof value !== 'object' || value === null || isLeaf(value)) continue;
    const isCollection = Array.isArray(value) || types.isMap(value) || types.isSet(value);
    if (!isCollection && !isPlain(value)) return `an instance of ${value.constructor.name}`;
    for (const inner of isCollection ? value : Object.values(value)) values.add(inner);
  }
  return undefined;
}

/** Whether an object has no class, in whichever realm it was made. */
export function isPlain(value: object): boolean {
  return Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null;
}

function isLeaf(value: object): boolean {
  return types.isDate(value) || types.isRegExp(value) || ArrayBuffer.isView(value) || types.isArrayBuffer(value);
}
