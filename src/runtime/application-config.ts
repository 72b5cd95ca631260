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

/** A copy of the `application` section in which a dotted path has another value. */
export function writeConfig(
  application: Record<string, unknown>,
  key: string,
  value: unknown,
): Record<string, unknown> {
  const [name = '', ...rest] = Object.hasOwn(application, key) ? [key] : key.split('.');
  const inner = Object(application[name]) as Record<string, unknown>;
  return { ...application, [name]: rest.length === 0 ? value : writeConfig(inner, rest.join('.'), value) };
}
