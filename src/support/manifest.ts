import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** What an application's package.json says about it. It need not have one, and a field that is no text is left out. */
export function manifestIn(directory: string): { name?: string; version?: string; description?: string } {
  const text = (value: unknown): string | undefined => (typeof value === 'string' && value) || undefined;
  try {
    const fields = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8')) as Record<string, unknown>;
    return { name: text(fields.name), version: text(fields.version), description: text(fields.description) };
  } catch {
    return {};
  }
}
