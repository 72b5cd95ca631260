import type { Operation } from './operation';

/** The operations whose results a workflow has not been given, in the order of their calls. A Set costs too much here. */
export class OpenOperations {
  size = 0;
  first?: Operation;
  private last?: Operation;

  add(operation: Operation): void {
    operation.previous = this.last;
    if (this.last) this.last.next = operation;
    else this.first = operation;
    this.last = operation;
    this.size++;
  }

  /** The operation must be open. */
  remove(operation: Operation): void {
    const { previous, next } = operation;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    operation.previous = operation.next = undefined;
    this.size--;
  }

  some(matches: (operation: Operation) => boolean): boolean {
    for (let operation = this.first; operation; operation = operation.next) if (matches(operation)) return true;
    return false;
  }
}
