/** Replacing shorter texts would garble the rest and hide nothing. */
export const MIN_SECRET_LENGTH = 3;
/** Each secret costs one pass over every text that is shown. */
export const MAX_SECRETS = 1000;

const secretsByHolder = new WeakMap<object, readonly string[]>();

/** Notes texts that must not be shown when `holder` (an error, a span or a span's attributes) is. */
export function attachSecrets(holder: unknown, secrets: readonly string[]): void {
  if (secrets.length === 0 || typeof holder !== 'object' || holder === null) return;
  secretsByHolder.set(holder, [...new Set([...secretsOf(holder), ...secrets])]);
}

/** The texts that were attached to `holder`. */
export function secretsOf(holder: unknown): readonly string[] {
  return secretsByHolder.get(holder as object) ?? [];
}

/** Replaces each secret in a text, the longest first, so that none is left in part. */
export function redact(text: string, secrets: readonly string[]): string {
  return secrets.toSorted((a, b) => b.length - a.length).reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}
