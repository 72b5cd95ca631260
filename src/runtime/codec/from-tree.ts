import { DBOSSerializationError } from '../../errors';
import { errorClassNamed } from './error-classes';
import { TAG, type Tree, typedArrays } from './tree';

type Entries = [string, unknown][];

interface StoredError {
  class: string;
  name: string;
  message: string;
  stack: string;
  fields: Entries;
  hidden: Entries;
}

/** The reverse of `toTree`. It reuses the tree's arrays and objects. */
export function fromTree(tree: Tree): unknown {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map(fromTree);
  const type = tree[TAG];
  if (typeof type === 'string') return revive(type, tree.value ?? null);
  const record: Record<string, unknown> = tree;
  for (const key of Object.keys(tree)) record[key] = fromTree(tree[key] as Tree);
  return record;
}

const bytesOf = (value: Tree): ArrayBuffer => new Uint8Array(Buffer.from(value as string, 'base64')).buffer;

function revive(type: string, value: Tree): unknown {
  switch (type) {
    case 'Undefined':
      return undefined;
    case 'Json':
      return value;
    case 'String':
      return JSON.parse(value as string);
    case 'Number':
      return Number(value);
    case 'BigInt':
      return BigInt(value as string);
    case 'Date':
      return new Date((value as string | null) ?? NaN);
    case 'Buffer':
      return Buffer.from(value as string, 'base64');
    case 'ArrayBuffer':
      return bytesOf(value);
    case 'Map':
      return new Map(fromTree(value) as Entries);
    case 'Set':
      return new Set(fromTree(value) as unknown[]);
    case 'Object':
      return Object.fromEntries(fromTree(value) as Entries);
    case 'RegExp':
      return new RegExp(...(fromTree(value) as [string, string]));
    case 'URL':
      return new URL(value as string);
    case 'Error':
      return reviveError(fromTree(value) as StoredError);
  }
  if (!Object.hasOwn(typedArrays, type)) {
    throw new DBOSSerializationError(`A stored value has the unknown type ${type}. Upgrade Holdfast in this process.`);
  }
  const View = typedArrays[type as keyof typeof typedArrays] as new (buffer: ArrayBuffer) => unknown;
  return new View(bytesOf(value));
}

/** No constructor of the application runs: its parameters are unknown. */
function reviveError(stored: StoredError): Error {
  const error: Error =
    stored.class === 'DOMException'
      ? new DOMException(stored.message, stored.name)
      : Object.setPrototypeOf(new Error(stored.message), errorClassNamed(stored.class).prototype as object);
  const define = ([key, value]: [string, unknown], enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  define(['stack', stored.stack], false);
  if (error.name !== stored.name) define(['name', stored.name], false);
  for (const entry of stored.hidden) define(entry, false);
  for (const entry of stored.fields) define(entry, true);
  return error;
}
