import type { Socket } from 'node:net';
import type { Kafka, KafkaConfig, LogEntry } from 'kafkajs';
import type { Logger } from '../../telemetry/logger';
import { loadLibrary } from './library';

/** kafkajs gives up soon: whoever uses it tries again with a new client, and shows that. */
const RETRY = { retries: 2, initialRetryTime: 150, maxRetryTime: 1000 };

/** A kafkajs client that can be ended at any moment, which its own `disconnect` cannot do while it joins or retries. */
export class Connection {
  readonly kafka: Kafka;
  private readonly sockets = new Set<Socket>();
  private severed = false;

  constructor(config: KafkaConfig, logger: Logger) {
    const { Kafka, logLevel, openSocket } = loadLibrary();
    const { socketFactory = openSocket } = config;
    const forward = ({ level, log: { message, timestamp: _time, ...fields } }: LogEntry): void => {
      if (this.severed) return;
      // It calls each rebalance an error. Only one entry tells of something that no error of its own does: lost messages.
      const isWanted = config.logLevel !== undefined || message.startsWith('Offset out of range');
      const name = !isWanted || level > logLevel.INFO ? 'debug' : level > logLevel.WARN ? 'info' : 'warn';
      logger[name](message, fields);
    };
    this.kafka = new Kafka({
      ...config,
      clientId: config.clientId ?? 'holdfast',
      connectionTimeout: config.connectionTimeout ?? 5000,
      retry: { ...RETRY, ...config.retry },
      logCreator: config.logCreator ?? (() => forward),
      socketFactory: (address) => {
        if (this.severed) throw new Error('the client is closed');
        const socket = socketFactory(address);
        this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
        return socket;
      },
    });
  }

  /** Fails all requests, now and later. */
  sever(): void {
    this.severed = true;
    for (const socket of this.sockets) socket.destroy(new Error('the client is closed'));
  }
}

/** The error that kafkajs wrapped, perhaps several times. */
export function rootCause(error: unknown): Error & { retriable?: boolean } {
  const { cause } = Object(error) as Error;
  return cause && cause !== error ? rootCause(cause) : (Object(error) as Error);
}
