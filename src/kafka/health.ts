/**
 * - `starting`: it has not joined its group yet.
 * - `running`: it reads its share of the partitions, which may be none.
 * - `paused`: it is in its group, and a full backlog holds back some or all of its partitions.
 * - `waiting`: the broker answers, but has none of its topics.
 * - `retrying`: something failed, and it starts over with backoff.
 * - `stopped`: it was not started, or was stopped.
 */
export type ConsumerState = 'starting' | 'running' | 'paused' | 'waiting' | 'retrying' | 'stopped';

/** How one consumer is doing in this process. It holds nothing of any message. */
export interface ConsumerHealth {
  /** The consuming function, as `Class.method`. */
  name: string;
  groupId: string;
  state: ConsumerState;
  /** Whether it does all that it can: it is `running`, `paused` or `waiting`. */
  ready: boolean;
  /** Why it is `retrying`, or which topics it waits for. */
  problem?: string;
  /**
   * Offsets that are not recorded yet in the partitions of this process, as of the latest look at the broker.
   * The sum over all processes is the group's lag. Absent while it is unknown.
   */
  lag?: number;
}
