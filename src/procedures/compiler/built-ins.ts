import { EventEmitter } from 'node:events';
import { inspect, types } from 'node:util';
import { errorClassNamed, knownClassOf } from '../../runtime/codec/error-classes';
import { secretsOf } from '../../telemetry/redaction';
import { GuestBuffer } from '../guest/buffer';
import { GuestPromise } from '../guest/promise';
import * as guest from '../guest/stand-ins';

/** The globals of JavaScript itself that PLV8 has in every build. */
export const GLOBALS: ReadonlySet<string> = new Set(
  `undefined NaN Infinity Object Array String Number Boolean BigInt Symbol Date RegExp Map Set WeakMap WeakSet Math JSON
  Reflect Proxy Error AggregateError EvalError RangeError ReferenceError SyntaxError TypeError URIError ArrayBuffer DataView
  Int8Array Uint8Array Uint8ClampedArray Int16Array Uint16Array Int32Array Uint32Array Float32Array Float64Array
  BigInt64Array BigUint64Array parseInt parseFloat isNaN isFinite encodeURI encodeURIComponent decodeURI
  decodeURIComponent escape unescape`.split(/\s+/),
);

/** The globals for which routines have their own implementation. */
export const PROVIDED_GLOBALS: ReadonlyMap<string, unknown> = new Map(
  Object.entries({ Promise: GuestPromise, Buffer: GuestBuffer }),
);

/** Globals that only Holdfast's own code may mention, since it only tests for their instances. */
export const ABSENT_GLOBALS: ReadonlyMap<string, unknown> = new Map(
  Object.entries({ URL: guest.Absent, DOMException: guest.Absent }),
);

/** Values of this process, and what takes their place in a routine. */
const STAND_INS: ReadonlyMap<unknown, unknown> = new Map<unknown, unknown>([
  [Promise, GuestPromise],
  [Buffer, GuestBuffer],
  [Buffer.from, GuestBuffer.from],
  [errorClassNamed, guest.errorClassNamed],
  [knownClassOf, guest.knownClassOf],
  [secretsOf, guest.secretsOf],
  ...Object.entries(guest.types).map(([name, test]): [unknown, unknown] => [Reflect.get(types, name), test]),
]);

/** Good enough for the codec, but not for the application, whose use of these is refused. */
const ROUGH_STAND_INS: ReadonlyMap<unknown, unknown> = new Map<unknown, unknown>([
  [inspect, guest.inspect],
  [EventEmitter, guest.Absent],
]);

/** What a value of this process is in a routine: mostly itself. `rough` is for what Holdfast's own code uses as a whole. */
export function standInFor(value: unknown, rough = false): unknown {
  return STAND_INS.get(value) ?? (rough ? ROUGH_STAND_INS.get(value) : undefined) ?? value;
}

/** How to spell built-in objects and functions that code has put in variables, as in `const { max } = Math`. */
export function spellBuiltIns(): Map<unknown, string> {
  const spellings = new Map<unknown, string>();
  const add = (value: unknown, spelling: string): void => {
    if ((Object(value) === value || typeof value === 'symbol') && !spellings.has(value)) spellings.set(value, spelling);
  };
  for (const name of GLOBALS) add(Reflect.get(globalThis, name), name);
  // The second round reaches the members of prototypes.
  for (let round = 0; round < 2; round++) {
    for (const [holder, spelling] of [...spellings]) {
      for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
        add(value, `${spelling}[${JSON.stringify(key)}]`);
      }
    }
  }
  return spellings;
}
