import { TextDecoder } from 'node:util';
import { DBOSResponseError } from '../errors';

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

// UTF-32LE comes first because its mark begins like that of UTF-16LE.
const BYTE_ORDER_MARKS = (
  [
    ['utf-8', [0xef, 0xbb, 0xbf]],
    ['utf-32le', [0xff, 0xfe, 0, 0]],
    ['utf-32be', [0, 0, 0xfe, 0xff]],
    ['utf-16le', [0xff, 0xfe]],
    ['utf-16be', [0xfe, 0xff]],
  ] as const
).map(([charset, bytes]) => ({ charset, bytes: Buffer.from(bytes) }));

/** Decodes a body by its byte-order mark, else by its declared charset, else as UTF-8. */
export function decodeBody(body: Buffer, declared: string | undefined): string {
  const mark = BYTE_ORDER_MARKS.find(
    ({ bytes }) => body[0] === bytes[0] && bytes.equals(body.subarray(0, bytes.length)),
  );
  return mark ? decode(body.subarray(mark.bytes.length), mark.charset, 'body') : decode(body, declared, 'body');
}

/** Decodes a name or value of a query string or form. As in browsers, a percent sign that starts no escape is text. */
export function decodeFormText(text: string, part: 'body' | 'query string', charset?: string): string {
  // Escapes in a UTF-16 form still stand for UTF-8.
  const escapedIn = charset?.toLowerCase().startsWith('utf') ? undefined : charset;
  // In multi-byte code pages the second byte of a character can be a letter, which clients leave unescaped.
  const escapes = escapedIn ? /%[\da-f]{2}[ -~]*/gi : /(?:%[\da-f]{2})+/gi;
  return text.replaceAll('+', ' ').replace(escapes, (run) => {
    const bytes = run.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    return decode(Buffer.from(bytes, 'latin1'), escapedIn, part);
  });
}

/** Never puts a replacement character in place of bytes that it cannot read. */
function decode(bytes: Buffer, charset = 'utf-8', part: string): string {
  const decoder = /^utf-?8$/i.test(charset) ? utf8 : decoderFor(charset);
  try {
    // Unless it streams, Node 20 reads windows-1252 as ISO-8859-1 and so loses the euro sign.
    return decoder === utf8 ? utf8.decode(bytes) : decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const remedy = part === 'body' ? 'Send UTF-8, or name its charset in Content-Type' : 'Percent-encode it as UTF-8';
    throw new DBOSResponseError(`The ${part} is not valid ${decoder.encoding.toUpperCase()}. ${remedy}.`, 400);
  }
}

function decoderFor(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal: true });
  } catch {
    throw new DBOSResponseError(`The charset ${JSON.stringify(charset)} is not supported. Send UTF-8.`, 415);
  }
}
