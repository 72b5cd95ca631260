import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import type { Serializer } from 'holdfast';

const IV_BYTES = 12;
const TAG_BYTES = 16;

/**
 * Encrypts every stored input, result, error, message, event and request with AES-256-GCM.
 * `keys` maps key IDs to 32-byte keys. New values use `currentKeyID`; keep old keys for as long as their workflows.
 */
export function encryptingSerializer(keys: Record<string, Buffer>, currentKeyID: string): Serializer {
  const keyOf = (id: string): Buffer => {
    const key = keys[id];
    if (!key) throw new Error(`there is no key with the ID ${id}`);
    return key;
  };
  return {
    name: () => 'aes-256-gcm',
    stringify(value) {
      const iv = randomBytes(IV_BYTES);
      const cipher = createCipheriv('aes-256-gcm', keyOf(currentKeyID), iv);
      // Node's own format keeps Date, bigint, Map, Set and Buffer, and later versions of Node can read it.
      const encrypted = Buffer.concat([cipher.update(serialize(value)), cipher.final()]);
      return `${currentKeyID}:${Buffer.concat([iv, cipher.getAuthTag(), encrypted]).toString('base64')}`;
    },
    parse(text) {
      const separator = text.lastIndexOf(':');
      const bytes = Buffer.from(text.slice(separator + 1), 'base64');
      const decipher = createDecipheriv('aes-256-gcm', keyOf(text.slice(0, separator)), bytes.subarray(0, IV_BYTES));
      decipher.setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
      return deserialize(Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]));
    },
  };
}
