/** One partition's part of a reply to a fetch, as kafkajs decodes it. */
export interface FetchedPartition {
  abortedTransactions?: { producerId: string; firstOffset: string }[] | null;
  messages: {
    offset: string;
    isControlRecord?: boolean;
    batchContext?: { producerId: string; inTransaction: boolean };
  }[];
}

/**
 * Does the work of kafkajs's own filter, which lets aborted records through if transactions overlap or a key is four
 * zero bytes. They are marked as control records: kafkajs hands none of those on, yet moves past their offsets.
 */
export function hideAbortedRecords(partition: FetchedPartition): void {
  if (!partition.abortedTransactions?.length) return;
  // For each producer, where its aborted transactions begin. The broker lists them in the order in which they end.
  const beginnings = new Map<string, bigint[]>();
  for (const { producerId, firstOffset } of partition.abortedTransactions) {
    if (!beginnings.has(producerId)) beginnings.set(producerId, []);
    beginnings.get(producerId)?.push(BigInt(firstOffset));
  }
  for (const message of partition.messages) {
    const ahead = message.batchContext?.inTransaction ? beginnings.get(message.batchContext.producerId) : undefined;
    if (ahead?.[0] === undefined || BigInt(message.offset) < ahead[0]) continue;
    // A producer has one transaction open at a time, so its next marker ends this one.
    if (message.isControlRecord) ahead.shift();
    message.isControlRecord = true;
  }
  partition.abortedTransactions = [];
}
