import { type Database, shutDown } from '../store/database';
import type { Bus } from './bus';
import { Subject } from './subjects';

/** Something to wait for. */
export interface Condition<T> {
  /** Hints that make it worth looking again. */
  subjects: readonly string[];
  /** Looks in the database; undefined means not yet. Probes are batched, so a poll costs the same for any number. */
  probe(): Promise<T | undefined>;
  /** While this is pending the database is not asked. It gives the answer, or undefined if it has none. */
  shortcut?: Promise<T | undefined>;
}

/** One waiter's interest in a condition. */
export class Watch<T> {
  private latest: Promise<void> = Promise.resolve();
  private upcoming?: Promise<void>;
  private dormant = false;

  constructor(
    private active: { condition: Condition<T>; found(value: T): void; failed(error: unknown): void } | undefined,
    private readonly forget: (watch: AnyWatch, subjects: readonly string[]) => void,
  ) {
    const shortcut = active?.condition.shortcut;
    this.dormant = shortcut !== undefined;
    void shortcut?.then((value) => {
      this.dormant = false;
      if (value === undefined) this.hint();
      else this.end()?.found(value);
    });
  }

  hint(): void {
    if (!this.dormant) void this.check();
  }

  /** Resolves after a probe that began after this call. Probes never overlap. */
  check(): Promise<void> {
    this.upcoming ??= this.latest = this.latest.then(async () => {
      this.upcoming = undefined;
      try {
        const value = await this.active?.condition.probe();
        if (value !== undefined) this.end()?.found(value);
      } catch (error) {
        this.fail(error);
      }
    });
    return this.upcoming;
  }

  fail(error: unknown): void {
    this.end()?.failed(error);
  }

  /** Nothing is called back after this, and nothing of the waiter is kept alive. */
  cancel(): void {
    this.end();
  }

  private end(): Watch<T>['active'] {
    const { active } = this;
    this.active = undefined;
    if (active) this.forget(this, active.condition.subjects);
    return active;
  }
}

interface AnyWatch {
  hint(): void;
  fail(error: unknown): void;
}

/** Everyone in this process who waits for something in the database, woken by hints and by one shared poll. */
export class Waiters {
  private readonly all = new Set<AnyWatch>();
  private readonly bySubject = new Map<string, Set<AnyWatch>>();
  private poll?: NodeJS.Timeout;

  constructor(
    private readonly bus: Bus,
    private readonly database: Database,
  ) {
    bus.subscribe((subject) => {
      for (const watch of (subject === Subject.everything ? this.all : this.bySubject.get(subject)) ?? []) watch.hint();
    });
    database.closed.addEventListener('abort', () => {
      clearTimeout(this.poll);
      for (const watch of this.all) watch.fail(shutDown());
    });
  }

  watch<T>(condition: Condition<T>, found: (value: T) => void, failed: (error: unknown) => void): Watch<T> {
    const watch = new Watch({ condition, found, failed }, this.forget);
    this.all.add(watch);
    for (const subject of condition.subjects) {
      this.bySubject.set(subject, (this.bySubject.get(subject) ?? new Set()).add(watch));
    }
    this.bus.listen();
    this.schedulePoll();
    watch.hint();
    return watch;
  }

  /** Waits outside a workflow. Gives undefined if the deadline passes or `signal` aborts first. */
  until<T>(condition: Condition<T>, deadline?: number, signal?: AbortSignal): Promise<T | undefined> {
    let cancelTimer: (() => void) | undefined;
    let giveUp: () => void;
    return new Promise<T | undefined>((resolve, reject) => {
      const watch = this.watch(condition, resolve, reject);
      giveUp = () => {
        watch.cancel();
        resolve(undefined);
      };
      if (deadline !== undefined) cancelTimer = this.database.clock.at(deadline, () => void watch.check().then(giveUp));
      if (signal?.aborted) giveUp();
      signal?.addEventListener('abort', giveUp);
    }).finally(() => {
      cancelTimer?.();
      signal?.removeEventListener('abort', giveUp);
    });
  }

  private readonly forget = (watch: AnyWatch, subjects: readonly string[]): void => {
    this.all.delete(watch);
    for (const subject of subjects) {
      const watches = this.bySubject.get(subject);
      if (watches?.delete(watch) && watches.size === 0) this.bySubject.delete(subject);
    }
  };

  private schedulePoll(): void {
    if (this.poll || this.all.size === 0 || this.database.closed.aborted) return;
    this.poll = setTimeout(
      () => {
        this.poll = undefined;
        for (const watch of this.all) watch.hint();
        this.schedulePoll();
      },
      this.bus.hearsOthers ? 1000 : 200,
    );
  }
}
