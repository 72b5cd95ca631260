import type { Cluster, PartitionAssigner } from 'kafkajs';
import { loadLibrary } from './client/library';

/** The name of kafkajs's own assigner, so that a group can have members of both kinds during a move to Holdfast. */
const NAME = 'RoundRobinAssigner';
const VERSION = 0;

/**
 * Deals each topic's partitions out among the members that read it. kafkajs's assigner deals its leader's topics to all
 * members, so that partitions go unread while they differ: during a deploy, or until all have seen a new topic.
 */
export function assignBySubscription(onMismatch: (topics: string[]) => void): PartitionAssigner {
  const { MemberAssignment, MemberMetadata } = loadLibrary().AssignerProtocol;
  const userData = Buffer.alloc(0);
  return ({ cluster }) => ({
    name: NAME,
    version: VERSION,
    protocol: ({ topics }) => ({ name: NAME, metadata: MemberMetadata.encode({ version: VERSION, topics, userData }) }),
    async assign({ members, topics: own }) {
      const shares = members
        .map(({ memberId, memberMetadata }) => ({
          memberId,
          topics: MemberMetadata.decode(memberMetadata)?.topics ?? [],
          assignment: new Map<string, number[]>(),
        }))
        .sort((a, b) => a.memberId.localeCompare(b.memberId));
      const all = [...new Set(shares.flatMap((share) => share.topics))].sort();
      const disputed = all.filter((topic) => shares.some((share) => !share.topics.includes(topic)));
      if (disputed.length > 0) onMismatch(disputed);
      const knowsAll = all.length === own.length;
      const partitionsOf = await partitionLookup(cluster, knowsAll);

      let turn = 0;
      for (const topic of all) {
        const readers = shares.filter((share) => share.topics.includes(topic));
        for (const { assignment } of readers) assignment.set(topic, []);
        for (const { partitionId } of partitionsOf(topic)) {
          readers[turn++ % readers.length]?.assignment.get(topic)?.push(partitionId);
        }
      }
      return shares.map(({ memberId, assignment }) => ({
        memberId,
        memberAssignment: MemberAssignment.encode({
          version: VERSION,
          assignment: Object.fromEntries(assignment),
          userData,
        }),
      }));
    },
  });
}

async function partitionLookup(
  cluster: Cluster,
  isCached: boolean,
): Promise<(topic: string) => { partitionId: number }[]> {
  if (isCached) return (topic) => cluster.findTopicPartitionMetadata(topic);
  const { topicMetadata } = await cluster.metadata();
  return (name) => topicMetadata.find(({ topic }) => topic === name)?.partitionMetadata ?? [];
}
