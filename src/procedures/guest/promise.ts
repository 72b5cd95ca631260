// PLV8 runs no microtasks during a call. So routines have promises of their own, whose reactions `settle` runs in place.

type Outcome = { status: 'fulfilled'; value: unknown } | { status: 'rejected'; reason: unknown };
type Handler = ((value: unknown) => unknown) | null;
type Settler = (value?: unknown) => void;

const reactions: (() => void)[] = [];
const events: (() => void)[] = [];

/** Stands in for `Promise` in a routine. */
export class GuestPromise {
  #outcome?: Outcome;
  readonly #waiting: ((outcome: Outcome) => void)[] = [];

  constructor(executor: (resolve: Settler, reject: Settler) => unknown) {
    this.#follow(executor);
  }

  static resolve(value?: unknown): GuestPromise {
    return value instanceof GuestPromise ? value : new GuestPromise((resolve) => resolve(value));
  }

  static reject(reason: unknown): GuestPromise {
    return new GuestPromise((_, reject) => reject(reason));
  }

  static all(items: Iterable<unknown>): GuestPromise {
    return new GuestPromise((resolve, reject) => {
      const values = [...items];
      let left = values.length;
      if (left === 0) resolve(values);
      for (const [index, item] of values.entries()) {
        GuestPromise.resolve(item).then((value) => {
          values[index] = value;
          if (--left === 0) resolve(values);
        }, reject);
      }
    });
  }

  static allSettled(items: Iterable<unknown>): GuestPromise {
    const outcomeOf = (item: unknown): GuestPromise =>
      GuestPromise.resolve(item).then(
        (value) => ({ status: 'fulfilled', value }),
        (reason) => ({ status: 'rejected', reason }),
      );
    return GuestPromise.all(Array.from(items, outcomeOf));
  }

  static race(items: Iterable<unknown>): GuestPromise {
    return new GuestPromise((resolve, reject) => {
      for (const item of items) GuestPromise.resolve(item).then(resolve, reject);
    });
  }

  static any(items: Iterable<unknown>): GuestPromise {
    return new GuestPromise((resolve, reject) =>
      GuestPromise.all(Array.from(items, (item) => GuestPromise.resolve(item).then(resolve, (reason) => reason))).then(
        (reasons) => reject(new AggregateError(reasons as unknown[], 'All promises were rejected')),
      ),
    );
  }

  then(onValue?: Handler, onError?: Handler): GuestPromise {
    return new GuestPromise((resolve, reject) => {
      const react = (outcome: Outcome): void => {
        try {
          if (outcome.status === 'fulfilled') resolve(onValue ? onValue(outcome.value) : outcome.value);
          else if (onError) resolve(onError(outcome.reason));
          else reject(outcome.reason);
        } catch (error) {
          reject(error);
        }
      };
      const outcome = this.#outcome;
      if (outcome) reactions.push(() => react(outcome));
      else this.#waiting.push(react);
    });
  }

  catch(onError?: Handler): GuestPromise {
    return this.then(null, onError);
  }

  finally(onEnd?: () => unknown): GuestPromise {
    const afterwards = (): GuestPromise => GuestPromise.resolve(onEnd?.()).then(() => this);
    return this.then(afterwards, afterwards);
  }

  #follow(executor: (resolve: Settler, reject: Settler) => unknown): void {
    let decided = false;
    const once =
      (settler: Settler): Settler =>
      (value) => {
        if (decided) return;
        decided = true;
        settler(value);
      };
    const reject = once((reason) => this.#conclude({ status: 'rejected', reason }));
    const resolve = once((value) => {
      const { then } = Object(value) as { then?: unknown };
      if (typeof then !== 'function') this.#conclude({ status: 'fulfilled', value });
      else reactions.push(() => this.#follow((...settlers) => then.apply(value, settlers)));
    });
    try {
      executor(resolve, reject);
    } catch (error) {
      reject(error);
    }
  }

  #conclude(outcome: Outcome): void {
    this.#outcome = outcome;
    for (const react of this.#waiting.splice(0)) reactions.push(() => react(outcome));
  }
}

/** Runs the body of an async function, which the compiler has made a generator that yields what it awaits. */
export function runAsync(self: unknown, body: () => Generator): GuestPromise {
  return new GuestPromise((resolve, reject) => {
    const steps = body.call(self);
    const resume =
      (how: 'next' | 'throw') =>
      (sent?: unknown): void => {
        try {
          const { done, value } = steps[how](sent);
          if (done) resolve(value);
          else GuestPromise.resolve(value).then(resume('next'), resume('throw'));
        } catch (error) {
          reject(error);
        }
      };
    resume('next')();
  });
}

/** Resolves after all reactions that are due have run, as the reply to a statement would in Node. */
export function nextEvent(): GuestPromise {
  return new GuestPromise((resolve) => events.push(resolve));
}

/** Runs an async function to its end. Gives its value or throws its error. */
export function settle<T>(start: () => PromiseLike<T>): T {
  const outcomes: Outcome[] = [];
  try {
    void start().then(
      (value) => outcomes.push({ status: 'fulfilled', value }),
      (reason: unknown) => outcomes.push({ status: 'rejected', reason }),
    );
    while (reactions.length > 0 || (outcomes.length === 0 && events.length > 0)) {
      for (const run of reactions.length > 0 ? reactions.splice(0) : events.splice(0, 1)) run();
    }
  } finally {
    events.splice(0);
  }
  const [outcome] = outcomes;
  if (!outcome) throw new Error('The procedure awaits a promise that nothing will settle.');
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value as T;
}
