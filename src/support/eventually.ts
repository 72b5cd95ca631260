/**
 * A value, or a promise of it where a custom serializer or a schema is asynchronous. Each promise costs about a
 * microsecond under AsyncLocalStorage, so the paths that every operation takes do not await what is already there.
 */
export type Eventually<T> = T | Promise<T>;

/** Tells a promise from a value that is already there. */
export function isPending<T>(value: Eventually<T>): value is Promise<T> {
  return value instanceof Promise;
}

/** Applies `next` at once if the value is there. */
export function andThen<T, R>(value: Eventually<T>, next: (value: T) => Eventually<R>): Eventually<R> {
  return isPending(value) ? value.then(next) : next(value);
}
