import { DBOSConfigKeyTypeError } from '../errors';

const typeOf = (value: unknown): string => (Array.isArray(value) ? 'array' : typeof value);

/** Reads a dotted path in the `application` section of the configuration. */
export function readConfig<T>(application: Record<string, unknown>, key: string, defaultValue?: T): T | undefined {
  const step = (holder: unknown, name: string): unknown =>
    typeof holder === 'object' && holder !== null && Object.hasOwn(holder, name)
      ? Reflect.get(holder, name)
      : undefined;
  const value = step(application, key) ?? key.split('.').reduce(step, application);
  if (value === undefined || value === null) return defaultValue;
  if (defaultValue !== undefined && defaultValue !== null && typeOf(value) !== typeOf(defaultValue)) {
    throw new DBOSConfigKeyTypeError(
      `application.${key} in the configuration has the type ${typeOf(value)}, but its default has the type ${typeOf(defaultValue)}.`,
    );
  }
  return value as T;
}
