/** What the subjects about one workflow or queue begin with. The SQL functions build the same strings. */
export const SubjectPrefix = { done: 'd:', inbox: 'm:', event: 'e:', stream: 's:', queue: 'q:' } as const;

/** The names of things that can happen, for waking whoever waits for them. */
export const Subject = {
  done: (workflowID: string): string => SubjectPrefix.done + workflowID,
  inbox: (workflowID: string): string => SubjectPrefix.inbox + workflowID,
  event: (workflowID: string): string => SubjectPrefix.event + workflowID,
  stream: (workflowID: string): string => SubjectPrefix.stream + workflowID,
  /** A partition of a queue has new work or a free slot. */
  queue: (name: string, partitionKey = ''): string => `${SubjectPrefix.queue}${name}\x1f${partitionKey}`,
  /** There are signals to pass on to unloaded workflows. */
  signals: 'signals',
  /** A workflow without an owner is due now. */
  due: 'due',
  /** A delay or deadline may end before the next poll. */
  timers: 'timers',
  /** A queue's settings changed. */
  queues: 'queues',
  /** A schedule was added, changed or removed. */
  schedules: 'schedules',
  /** Workflows were taken from their owners, as by cancelling. */
  owners: 'owners',
  /** Notifications may have been missed. */
  everything: '*',
} as const;

/** The queue and partition that a subject from `Subject.queue` names. */
export function parseQueueSubject(subject: string): { name: string; partitionKey: string } {
  const separator = subject.indexOf('\x1f');
  return { name: subject.slice(SubjectPrefix.queue.length, separator), partitionKey: subject.slice(separator + 1) };
}
