import type { Admin } from 'kafkajs';
import type { ConsumerPlan } from './plans';
import type { Place } from './recorder';

/** Which of a consumer's topics there are. */
export interface Topics {
  /** Those to read, sorted. */
  found: string[];
  /** The names that it was given and that do not exist. */
  missing: string[];
}

/** What a consumer asks the cluster beside its fetches. */
export class Survey {
  private hasAllNames = false;

  constructor(
    private readonly admin: Admin,
    private readonly plan: ConsumerPlan,
  ) {}

  async topics(): Promise<Topics> {
    const names = this.plan.topics.filter((topic) => typeof topic === 'string');
    const patterns = this.plan.topics.filter((topic) => typeof topic !== 'string');
    // An empty list asks for all topics, which on a large cluster are many. Asking for one that is gone fails.
    const asked = this.hasAllNames && patterns.length === 0 ? names : [];
    const existing = (await this.admin.fetchTopicMetadata({ topics: asked })).topics.map((topic) => topic.name);
    const absent = names.filter((name) => !existing.includes(name));
    this.hasAllNames = absent.length === 0;
    const missing = this.plan.consumer.allowAutoTopicCreation ? [] : absent;
    // `search`, unlike `test`, keeps no state in a pattern with the flag g. Kafka's own topics begin with __.
    const matches = existing.filter((name) => !name.startsWith('__') && patterns.some((p) => name.search(p) >= 0));
    return { found: [...new Set([...names.filter((name) => !missing.includes(name)), ...matches])].sort(), missing };
  }

  /** Whether the group has an offset for a partition. The broker forgets it when the topic is deleted. */
  async hasCommitted(place: Place): Promise<boolean> {
    return (await this.committed())(place) >= 0;
  }

  /** The offset of the oldest message that a partition still has. */
  async earliest({ topic, partition }: Place): Promise<bigint> {
    const ranges = await this.admin.fetchTopicOffsets(topic);
    return BigInt(ranges.find((range) => range.partition === partition)?.low ?? 0);
  }

  /** The offsets still to read in some partitions. `passed` knows of markers and aborted records beyond the commit. */
  async lag(assignment: Record<string, number[]>, passed: (place: Place) => number): Promise<number> {
    const committed = await this.committed();
    let lag = 0;
    for (const [topic, partitions] of Object.entries(assignment)) {
      for (const { partition, low, high } of await this.admin.fetchTopicOffsets(topic)) {
        if (!partitions.includes(partition)) continue;
        const place = { topic, partition };
        lag += Math.max(0, Number(high) - Math.max(Number(low), committed(place), passed(place)));
      }
    }
    return lag;
  }

  private async committed(): Promise<(place: Place) => number> {
    const topics = await this.admin.fetchOffsets({ groupId: this.plan.consumer.groupId });
    return ({ topic, partition }) => {
      const { partitions = [] } = topics.find((entry) => entry.topic === topic) ?? {};
      return Number(partitions.find((entry) => entry.partition === partition)?.offset ?? -1);
    };
  }
}
