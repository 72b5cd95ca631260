import type { StepRow } from '../store/readers';
import type { Slot } from './sequencer';

/** A finished operation from an earlier run. It is its own slot in the order of results. */
export type RecordedStep = StepRow & Slot;

/** Tells a finished operation from a wait that has only begun. */
export function isFinished(step: StepRow): step is RecordedStep {
  return step.rank !== null;
}

/** What earlier runs of a workflow recorded and its code has not yet come to again. */
export class History {
  /** That of a first run. */
  static readonly EMPTY = new History([]);
  /** The highest position in the history; -1 if it is empty. */
  readonly lastPosition: number;
  private readonly steps: Map<number, StepRow>;

  constructor(steps: readonly StepRow[]) {
    this.steps = new Map(steps.map((step) => [step.position, step]));
    this.lastPosition = steps.reduce((last, step) => Math.max(last, step.position), -1);
  }

  /** The finished operations, in the order in which the workflow got their results. */
  byRank(): RecordedStep[] {
    return [...this.steps.values()].filter(isFinished).sort((a, b) => a.rank - b.rank);
  }

  peek(position: number): StepRow | undefined {
    return this.steps.get(position);
  }

  take(position: number): StepRow | undefined {
    const step = this.steps.get(position);
    if (step) this.steps.delete(position);
    return step;
  }

  /** The earliest operation that the code has not come to. */
  firstUntaken(): StepRow | undefined {
    let first: StepRow | undefined;
    for (const step of this.steps.values()) if (!first || step.position < first.position) first = step;
    return first;
  }
}
