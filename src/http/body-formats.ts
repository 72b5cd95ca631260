import { DBOSResponseError, messageOf } from '../errors';
import { load } from '../support/libraries';
import { decodeFormText } from './charsets';

const MAX_FORM_FIELDS = 1000;

/** Parses JSON. The error says where it breaks but quotes none of it, as it may hold a masked argument. */
export function parseJSON(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new DBOSResponseError(`The body is not valid JSON${whereItBreaks(text, messageOf(error))}.`, 400);
  }
}

function whereItBreaks(text: string, message: string): string {
  if (text.slice(0, 2).includes('\0')) return ': it looks like UTF-16. Send UTF-8, or name its charset in Content-Type';
  if (message.startsWith('Unexpected end')) return ': it ends too early';
  const [, reason, position] = /^([^"]+?)(?: in JSON)? at position (\d+)/.exec(message) ?? [];
  if (!reason) return ': it holds something that is not a JSON value, such as a comment, a stray comma or a bare word';
  const lines = text.slice(0, Number(position)).split(/\r\n?|\n/);
  return ` at line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}: ${reason}`;
}

/** Parses a URL-encoded form. Brackets nest: `item[sku]=book&tags[]=new`. */
export function parseForm(text: string, charset: string | undefined, maxDepth: number): unknown {
  if (/^\s*(\{\s*["}]|\[\s*[{"])/.test(text)) {
    throw new DBOSResponseError('The body is JSON but was sent as a form. Set Content-Type: application/json.', 400);
  }
  const qs = load.qs();
  try {
    // A form that was saved in a file, as for curl, ends with a line break.
    return qs.parse(text.replace(/\r?\n$/, ''), {
      decoder: (part) => decodeFormText(part, 'body', charset),
      // Without this, fields named like `constructor` would vanish. They become own properties, as in JSON.
      allowPrototypes: true,
      depth: maxDepth,
      strictDepth: true,
      parameterLimit: MAX_FORM_FIELDS,
      arrayLimit: MAX_FORM_FIELDS,
      throwOnLimitExceeded: true,
    });
  } catch (error) {
    if (error instanceof DBOSResponseError) throw error;
    const limits = `${MAX_FORM_FIELDS} fields or list items, or nests deeper than ${maxDepth} levels`;
    throw new DBOSResponseError(`The form has more than ${limits}. Send less, or send JSON.`, 400);
  }
}

/** Refuses a body that nests deep enough to overflow the stack of code that walks it, or that could set a prototype. */
export function checkStructure(value: unknown, maxDepth: number, depth = 1): void {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  if (depth > maxDepth) throw new DBOSResponseError(`The body nests deeper than the limit of ${maxDepth} levels.`, 400);
  if (Object.hasOwn(value, '__proto__')) {
    throw new DBOSResponseError('The body has a field named __proto__, which is not allowed. Rename it.', 400);
  }
  for (const inner of Array.isArray(value) ? value : Object.values(value)) checkStructure(inner, maxDepth, depth + 1);
}
