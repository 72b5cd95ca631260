import type { KafkaConfig, Producer, ProducerConfig, ProducerRecord, RecordMetadata } from 'kafkajs';
import { findBadOption, is } from '../decorators/config-checks';
import type { StepConfig } from '../decorators/configs';
import { findBadConfig } from '../decorators/operation-rules';
import {
  DBOSInitializationError,
  DBOSInvalidArgumentError,
  DBOSInvalidWorkflowTransitionError,
  messageOf,
} from '../errors';
import { rejecting } from '../runtime/arguments';
import type { StepAttempt } from '../runtime/execution/step-attempt';
import { runInlineStep } from '../runtime/operations/call';
import type { Runtime } from '../runtime/runtime';
import { currentScope, type Scope } from '../runtime/scope';
import { findBadClientConfig } from './client/config';
import { Connection, rootCause } from './client/connection';
import { loadLibrary } from './client/library';

/** The header that is the same on every copy of a published message. */
export const MESSAGE_ID_HEADER = 'holdfast-message-id';

/** Messages for one topic, as kafkajs takes them. All in-sync replicas must acknowledge them. */
export type KafkaRecord = Omit<ProducerRecord, 'acks'>;

/** The options of a `KafkaPublisher`. */
export interface KafkaPublisherConfig {
  /** Options of the kafkajs producer. */
  producer?: Omit<ProducerConfig, 'transactionalId' | 'transactionTimeout'>;
  /** Options of the step. By default it has ten attempts, and tries again only what may pass. */
  step?: StepConfig;
}

interface Link {
  producer: Promise<Producer>;
  close(): void;
}

const STEP_DEFAULTS: StepConfig = {
  retriesAllowed: true,
  maxAttempts: 10,
  shouldRetry: (error) => (error as { retriable?: boolean }).retriable !== false,
};

/** How many messages each attempt of a step has published, through any publisher. */
const published = new WeakMap<StepAttempt, number>();

/** Publishes from workflows, at least once. It connects on first use and disconnects at shutdown. */
export class KafkaPublisher {
  private readonly step: StepConfig;
  private readonly links = new WeakMap<Runtime, Link>();

  constructor(
    private readonly kafkaConfig: KafkaConfig,
    private readonly config: KafkaPublisherConfig = {},
  ) {
    this.step = { ...STEP_DEFAULTS, ...config.step };
    const problem =
      findBadClientConfig(kafkaConfig) ??
      findBadOption(config, { producer: is.object, step: is.object }) ??
      findBadConfig({ kind: 'step', config: this.step });
    if (problem) throw new DBOSInitializationError(`KafkaPublisher: ${problem}.`);
  }

  /**
   * Publishes as one step of the calling workflow, or as part of the calling step. Each message gets the header
   * `holdfast-message-id`, which a retry or a recovery repeats.
   */
  publish(record: KafkaRecord): Promise<RecordMetadata[]> {
    return rejecting(() => {
      const scope = currentScope();
      if (!scope?.execution) {
        throw new DBOSInvalidWorkflowTransitionError(
          'KafkaPublisher.publish cannot be called outside a workflow. Use a kafkajs producer there.',
        );
      }
      if (!Array.isArray(record?.messages) || !record.messages.every(is.object[1])) {
        throw new DBOSInvalidArgumentError('KafkaPublisher.publish needs { topic, messages: [{ value }, ...] }.');
      }
      const send = (): Promise<RecordMetadata[]> => this.send(currentScope() as Scope, record);
      return runInlineStep(scope, this.step.name ?? 'Kafka.publish', this.step, send) as Promise<RecordMetadata[]>;
    });
  }

  private async send({ runtime, execution, step }: Scope, record: KafkaRecord): Promise<RecordMetadata[]> {
    const attempt = step as StepAttempt;
    const first = published.get(attempt) ?? 0;
    published.set(attempt, first + record.messages.length);
    const messages = record.messages.map((message, index) => ({
      ...message,
      headers: { ...message.headers, [MESSAGE_ID_HEADER]: `${execution?.id}:${attempt.stepID}:${first + index}` },
    }));
    const link = this.links.get(runtime) ?? this.connect(runtime);
    let producer: Producer | undefined;
    try {
      producer = await link.producer;
      return await producer.send({ ...record, messages, acks: -1 });
    } catch (error) {
      const retriable = mayPass(error);
      if (retriable || !producer) link.close();
      throw Object.assign(new Error(`Could not publish to ${record.topic}: ${messageOf(error)}`), { retriable });
    }
  }

  private connect(runtime: Runtime): Link {
    const { closed } = runtime.database;
    const connection = new Connection(this.kafkaConfig, runtime.logger);
    const createPartitioner = loadLibrary().Partitioners.DefaultPartitioner;
    const producer = connection.kafka.producer({ createPartitioner, ...this.config.producer });
    const close = (): void => {
      closed.removeEventListener('abort', close);
      if (this.links.get(runtime) === link) this.links.delete(runtime);
      connection.sever();
    };
    if (closed.aborted) connection.sever();
    else closed.addEventListener('abort', close);
    const link = { producer: producer.connect().then(() => producer), close };
    this.links.set(runtime, link);
    return link;
  }
}

/** kafkajs also marks its own time-outs as final, so only a refusal of the record itself counts as that. */
function mayPass(error: unknown): boolean {
  const { name, retriable } = rootCause(error);
  return retriable !== false || !['KafkaJSProtocolError', 'KafkaJSNonRetriableError', 'Error'].includes(name);
}
