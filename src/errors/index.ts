import * as classes from './classes';

export * from './classes';
export { isError, messageOf } from './message';

/** Holdfast's error classes by name. */
export const holdfastErrors: Readonly<Record<string, abstract new (...args: never[]) => Error>> = classes;

// Names come from the exports, which a minifier leaves alone.
for (const [name, errorClass] of Object.entries(holdfastErrors)) {
  Object.defineProperty(errorClass.prototype, 'name', { value: name, writable: true, configurable: true });
}
