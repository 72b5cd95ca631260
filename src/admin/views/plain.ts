import { types } from 'node:util';
import { isError } from '../../errors';
import { TAG } from '../../runtime/codec/tree';
import { redact } from '../../telemetry/redaction';

/** A value that JSON can hold. */
export type Plain = null | boolean | number | string | Plain[] | { [key: string]: Plain };

/** What to leave out of a value. */
export interface Omissions {
  secrets?: readonly string[];
  /** About how many characters to keep. */
  room?: number;
}

/** A listing gives a payload that it cannot decode as stored, which may be readable and have masked arguments in it. */
const UNDECODED = `{"${TAG}":"Serialized"`;

/** A decoded value as JSON for people and scripts: dates as ISO text, bytes as base64, errors with their fields. */
export function toPlain(value: unknown, { secrets = [], room = Infinity }: Omissions = {}): Plain {
  const text = (whole: string): string => {
    const shown = redact(whole, secrets);
    const kept = Math.max(room, 100);
    room -= shown.length;
    return shown.length > kept ? `${shown.slice(0, kept)}… (${shown.length - kept} more characters)` : shown;
  };
  const each = <T, R>(items: T[], convert: (item: T) => R, rest: (note: string) => R): R[] => {
    const converted: R[] = [];
    for (const item of items) {
      if ((room -= 4) < 0) return [...converted, rest(`… (${items.length - converted.length} more)`)];
      converted.push(convert(item));
    }
    return converted;
  };
  const plain = (item: unknown): Plain => {
    if (item === undefined || item === null || typeof item === 'boolean') return item ?? null;
    if (typeof item === 'number' && Number.isFinite(item)) return secrets.includes(String(item)) ? '***' : item;
    if (typeof item === 'string' && item.startsWith(UNDECODED)) return "[needs the application's serializer]";
    if (typeof item !== 'object' || types.isRegExp(item) || item instanceof URL) return text(String(item));
    if (types.isDate(item)) return item.toJSON();
    if (types.isAnyArrayBuffer(item)) return plain(new Uint8Array(item));
    if (ArrayBuffer.isView(item)) {
      return text(Buffer.from(item.buffer, item.byteOffset, item.byteLength).toString('base64'));
    }
    if (Array.isArray(item) || types.isMap(item) || types.isSet(item))
      return each<unknown, Plain>([...item], plain, String);
    return Object.fromEntries(
      each<[string, unknown], [string, Plain]>(
        Object.entries(isError(item) ? fieldsOf(item) : item),
        ([key, inner]) => [text(key), plain(inner)],
        (note) => [note, null],
      ),
    );
  };
  return plain(value);
}

function fieldsOf(error: Error): object {
  const { name, message, stack } = error;
  const others = Object.getOwnPropertyNames(error).filter((key) => key !== 'stack');
  return { name, message, stack, ...Object.fromEntries(others.map((key) => [key, Reflect.get(error, key)])) };
}
