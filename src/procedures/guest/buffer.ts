const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const LONE_SURROGATE = /\p{Surrogate}/gu;
/** A run of bytes above 127, each as a character: one well-formed UTF-8 sequence, or else what counts as one fault. */
const UTF8_SEQUENCE =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]?|(?:\xf0[\x90-\xbf]|\xf4[\x80-\x8f]|[\xf1-\xf3][\x80-\xbf])[\x80-\xbf]{0,2}|[\x80-\xff]/g;

/** Stands in for the common part of `Buffer` in a routine. */
export class GuestBuffer extends Uint8Array {
  static override from(source: unknown, encodingOrOffset?: unknown, length?: number): GuestBuffer {
    if (typeof source !== 'string') return new GuestBuffer(source as ArrayBuffer, encodingOrOffset as number, length);
    return new GuestBuffer(bytesOf(source, (encodingOrOffset as string | undefined) ?? 'utf8'));
  }

  static alloc(size: number, fill: unknown = 0): GuestBuffer {
    const pattern = GuestBuffer.from(typeof fill === 'number' ? [fill] : fill);
    return new GuestBuffer(size).map((_, index) => pattern[index % pattern.length] ?? 0) as GuestBuffer;
  }

  static concat(parts: Uint8Array[], size = parts.reduce((sum, part) => sum + part.length, 0)): GuestBuffer {
    const whole = new GuestBuffer(size);
    let offset = 0;
    for (const part of parts) {
      const taken = part.subarray(0, size - offset);
      whole.set(taken, offset);
      offset += taken.length;
    }
    return whole;
  }

  static isBuffer(value: unknown): boolean {
    return value instanceof GuestBuffer;
  }

  static byteLength(source: unknown, encoding?: string): number {
    return GuestBuffer.from(source, encoding).length;
  }

  override slice(start?: number, end?: number): GuestBuffer {
    return this.subarray(start, end) as GuestBuffer;
  }

  override toString(encoding = 'utf8', start?: number, end?: number): string {
    return textOf(this.subarray(start, end), encoding);
  }

  equals(other: Uint8Array): boolean {
    return this.length === other.length && this.every((byte, index) => byte === other[index]);
  }

  toJSON(): object {
    return { type: 'Buffer', data: [...this] };
  }
}

function bytesOf(text: string, encoding: string): ArrayLike<number> {
  switch (encoding) {
    case 'utf8':
    case 'utf-8':
      return bytesOf(unescape(encodeURIComponent(text.replace(LONE_SURROGATE, '\ufffd'))), 'latin1');
    case 'latin1':
    case 'binary':
      return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    case 'hex': {
      const size = text.search(/[^0-9a-f]|$/i) >> 1;
      return new Uint8Array(size).map((_, index) => parseInt(text.slice(index * 2, index * 2 + 2), 16));
    }
    case 'base64':
    case 'base64url': {
      const digits = text
        .replaceAll('-', '+')
        .replaceAll('_', '/')
        .replace(/=[^]*|[^A-Za-z0-9+/]/g, '');
      const digit = (index: number): number => BASE64.indexOf(digits.charAt(index));
      return new Uint8Array((digits.length * 3) >> 2).map((_, index) => {
        const at = Math.floor((index * 4) / 3);
        return ((digit(at) << 6) | digit(at + 1)) >> (4 - 2 * (index % 3));
      });
    }
  }
  throw unknownEncoding(encoding);
}

function textOf(bytes: Uint8Array, encoding: string): string {
  switch (encoding) {
    case 'utf8':
    case 'utf-8':
      return textOf(bytes, 'latin1').replace(UTF8_SEQUENCE, decodeSequence);
    case 'latin1':
    case 'binary':
      return Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
    case 'hex':
      return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
    case 'base64':
      return base64Digits(bytes).padEnd(Math.ceil(bytes.length / 3) * 4, '=');
    case 'base64url':
      return base64Digits(bytes).replaceAll('+', '-').replaceAll('/', '_');
  }
  throw unknownEncoding(encoding);
}

function base64Digits(bytes: Uint8Array): string {
  return Array.from({ length: Math.ceil((bytes.length * 4) / 3) }, (_, index) => {
    const at = (index * 6) >> 3;
    const pair = ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
    return BASE64.charAt((pair >> (10 - ((index * 6) % 8))) & 63);
  }).join('');
}

function decodeSequence(sequence: string): string {
  try {
    return decodeURIComponent(escape(sequence));
  } catch {
    return '\ufffd';
  }
}

function unknownEncoding(encoding: string): Error {
  return new TypeError(`A deployed procedure has no encoding ${encoding}. Use utf8, latin1, hex, base64 or base64url.`);
}
