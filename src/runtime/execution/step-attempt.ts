/** What a step can know about itself while it runs. */
export interface StepStatus {
  /** Its position in its workflow. */
  readonly stepID: number;
  /** From 1. */
  readonly currentAttempt: number;
  readonly maxAttempts: number;
  /** Aborts when the attempt times out, the workflow is cancelled, or this process gives it up. */
  readonly timeoutSignal: AbortSignal;
}

/** One try of a step. Its signal is made only if the step asks for it. */
export class StepAttempt implements StepStatus {
  private controller?: AbortController;

  constructor(
    readonly stepID: number,
    readonly currentAttempt: number,
    readonly maxAttempts: number,
    readonly retriesAllowed: boolean,
  ) {}

  get timeoutSignal(): AbortSignal {
    return (this.controller ??= new AbortController()).signal;
  }

  abort(reason: Error): void {
    (this.controller ??= new AbortController()).abort(reason);
  }
}
