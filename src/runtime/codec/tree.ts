/** A value that JSON can hold as it is. */
export type Tree = null | boolean | number | string | Tree[] | { [key: string]: Tree };

/**
 * Plain data is stored as itself. Everything else is an object `{"$type": …, "value": …}`,
 * and so is a plain object that has this key.
 */
export const TAG = '$type';

/** The views of binary data that keep their class. */
export const typedArrays = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
};

const UNSTORABLE = /\0|\p{Surrogate}/u;

/** Whether Postgres can hold the text: it refuses NUL, and UTF-8 has no form for half a surrogate pair. */
export function isStorable(text: string): boolean {
  return !UNSTORABLE.test(text);
}
