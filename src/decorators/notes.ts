import { DBOSInitializationError } from '../errors';

/** A typed slot for what one decorator says about a class, method or parameter. */
export class Note<T> {
  declare private readonly type: T;

  constructor(
    /** The decorator as users write it, for error messages. */
    readonly decorator: string,
  ) {}
}

/** What decorators said about one class, method or parameter. */
export class Notes {
  private readonly values = new Map<Note<unknown>, unknown[]>();

  /** Decorators run bottom up; values are kept in the order in which they are written. */
  add<T>(note: Note<T>, value: T): void {
    this.values.set(note, [value, ...this.all(note)]);
  }

  all<T>(note: Note<T>): readonly T[] {
    return (this.values.get(note) ?? []) as T[];
  }

  /** The value of a decorator that may appear once. `place` names the class or method if it appears more often. */
  one<T>(note: Note<T>, place: string): T | undefined {
    const values = this.all(note);
    if (values.length > 1) throw new DBOSInitializationError(`${place} has ${note.decorator} twice. Keep one.`);
    return values[0];
  }
}
