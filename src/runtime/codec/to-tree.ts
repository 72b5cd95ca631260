import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { DBOSSerializationError, isError } from '../../errors';
import { redact, secretsOf } from '../../telemetry/redaction';
import { type ErrorClass, knownClassOf } from './error-classes';
import { isStorable, TAG, type Tree, typedArrays } from './tree';

const NOT_STORED = '[not stored]';
/** A web of cycles has more paths than could ever be walked. */
const MOST_LOST_PARTS = 1000;

const tagged = (type: string, value?: Tree): Tree => (value === undefined ? { [TAG]: type } : { [TAG]: type, value });
const text = (value: string): Tree => (isStorable(value) ? value : tagged('String', JSON.stringify(value)));
const isCode = (value: unknown): boolean => typeof value === 'function' || typeof value === 'symbol';
const base64 = (view: ArrayBufferView): string =>
  Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString('base64');

/** Copies a value into a form that JSON can hold. Like JSON, it leaves out properties that are functions. */
export function toTree(value: unknown, onUnknownError: (errorClass: ErrorClass) => void): Tree {
  if (isCode(value)) throw new DBOSSerializationError(`A ${typeof value} cannot be stored. Use plain data.`);
  if (isOwnTree(value)) return value;
  // Most lists of arguments need no walk.
  if (Array.isArray(value) && isPlainList(value)) return [...value];
  return new TreeBuilder(onUnknownError).build(value);
}

function isOwnTree(value: unknown): value is Tree {
  if (typeof value === 'string') return isStorable(value);
  return Number.isFinite(value) ? !Object.is(value, -0) : typeof value === 'boolean' || value === null;
}

function isPlainList(list: unknown[]): list is Tree[] {
  // Unlike `every`, this sees holes.
  for (const item of list) if (!isOwnTree(item)) return false;
  return true;
}

class TreeBuilder {
  private readonly ancestors: object[] = [];
  private readonly path: (string | number)[] = [];
  /** Inside an error: the masked arguments of the call that threw it, which its texts may quote. */
  private secrets: readonly string[] = [];
  private errorDepth = 0;
  private lostParts = 0;

  constructor(private readonly onUnknownError: (errorClass: ErrorClass) => void) {}

  build(value: unknown): Tree {
    switch (typeof value) {
      case 'string':
        return text(this.secrets.length > 0 ? redact(value, this.secrets) : value);
      case 'number':
        if (Object.is(value, -0)) return tagged('Number', '-0');
        return Number.isFinite(value) ? value : tagged('Number', String(value));
      case 'boolean':
        return value;
      case 'bigint':
        return tagged('BigInt', value.toString());
      case 'object': {
        if (value === null) return null;
        if (this.ancestors.includes(value)) throw this.refuse('refers back to itself');
        this.ancestors.push(value);
        const tree = this.buildObject(value);
        this.ancestors.pop();
        return tree;
      }
      default:
        return tagged('Undefined');
    }
  }

  private child(key: string | number, value: unknown): Tree {
    const [depth, pathLength] = [this.ancestors.length, this.path.length];
    this.path.push(key);
    try {
      // Errors often carry sockets and cycles. Losing such a part is better than losing the error, or the field it is in.
      const isHopeless =
        typeof value === 'object' && (this.lostParts > MOST_LOST_PARTS || value instanceof EventEmitter);
      return this.errorDepth > 0 && isHopeless ? NOT_STORED : this.build(value);
    } catch (error) {
      if (this.errorDepth === 0) throw error;
      this.lostParts++;
      return NOT_STORED;
    } finally {
      this.ancestors.length = depth;
      this.path.length = pathLength;
    }
  }

  private buildList(items: Iterable<unknown>): Tree[] {
    const list: Tree[] = [];
    for (const item of items) list.push(this.child(list.length, item));
    return list;
  }

  private buildObject(value: object): Tree {
    if (Array.isArray(value)) return this.buildList(value);
    const special = Object.getPrototypeOf(value) === Object.prototype ? undefined : this.buildSpecial(value);
    if (special !== undefined) return special;
    const { toJSON } = value as { toJSON?: unknown };
    const data: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
    return data === value ? this.buildRecord(value) : this.build(data);
  }

  private buildSpecial(value: object): Tree | undefined {
    if (types.isDate(value)) return tagged('Date', value.toJSON());
    if (Buffer.isBuffer(value)) return tagged('Buffer', base64(value));
    if (types.isMap(value)) return tagged('Map', this.buildList(value));
    if (types.isSet(value)) return tagged('Set', this.buildList(value));
    if (isError(value) || value instanceof DOMException) return this.buildError(value);
    if (types.isRegExp(value)) return tagged('RegExp', this.buildList([value.source, value.flags]));
    if (value instanceof URL) return tagged('URL', value.href);
    if (types.isAnyArrayBuffer(value)) return tagged('ArrayBuffer', base64(new Uint8Array(value)));
    if (types.isBoxedPrimitive(value)) return this.build(value.valueOf());
    const kind = (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] ?? '';
    if (ArrayBuffer.isView(value) && Object.hasOwn(typedArrays, kind)) return tagged(kind, base64(value));
    if (types.isPromise(value)) throw this.refuse('is a promise; await it first');
    // These keep their content out of reach, so they would silently come back as {}.
    if (
      /^(Weak|Response$|Request$|Headers$|Blob$|ReadableStream$|URLSearchParams$|FormData$)|Generator$|Iterator$/.test(
        kind,
      )
    ) {
      throw this.refuse(`is a ${kind}; read its content into plain data first`);
    }
    return undefined;
  }

  private buildRecord(value: object): Tree {
    const source = value as Record<string, unknown>;
    const keys = Object.keys(source);
    if (keys.some((key) => key === TAG || key === '__proto__' || !isStorable(key))) {
      const entries = keys.filter((key) => !isCode(source[key]));
      return tagged(
        'Object',
        entries.map((key) => [text(key), this.child(key, source[key])]),
      );
    }
    const record: Record<string, Tree> = {};
    for (const key of keys) {
      const item = source[key];
      if (!isCode(item)) record[key] = this.child(key, item);
    }
    return record;
  }

  private buildError(error: Error): Tree {
    const { name: className, unknownClass } = knownClassOf(error);
    if (unknownClass) this.onUnknownError(unknownClass);
    const own = Object.getOwnPropertyNames(error).filter((key) => key !== 'message' && key !== 'stack');
    const properties = (enumerable: boolean): Tree[] =>
      own
        .filter((key) => Object.prototype.propertyIsEnumerable.call(error, key) === enumerable)
        .flatMap((key) => this.buildErrorProperty(error, key));
    const outerSecrets = this.secrets;
    this.secrets = [...outerSecrets, ...secretsOf(error)];
    this.errorDepth++;
    const tree = tagged('Error', {
      class: className,
      name: text(String(error.name)),
      message: this.build(String(error.message)),
      stack: this.build(String(error.stack ?? '')),
      fields: properties(true),
      hidden: properties(false),
    });
    this.errorDepth--;
    this.secrets = outerSecrets;
    return tree;
  }

  private buildErrorProperty(error: Error, key: string): Tree[] {
    const value: unknown = Reflect.get(error, key);
    // Code branches on `code`, so a short secret that happens to occur in it must not change it.
    if (key === 'code' && typeof value === 'string') return [[key, text(value)]];
    return isCode(value) ? [] : [[text(key), this.child(key, value)]];
  }

  private refuse(reason: string): DBOSSerializationError {
    const place = this.path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
    return new DBOSSerializationError(`The value cannot be stored: value${place} ${reason}.`);
  }
}
