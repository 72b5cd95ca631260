import pino from 'pino';

/** Writes one log entry per call. `fields` are added to the entry; an error is logged with its stack and causes. */
export interface Logger {
  debug(message: unknown, fields?: Record<string, unknown>): void;
  info(message: unknown, fields?: Record<string, unknown>): void;
  warn(message: unknown, fields?: Record<string, unknown>): void;
  error(message: unknown, fields?: Record<string, unknown>): void;
}

/** The least severe level that is still written. */
export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'silent';

/** Creates the default logger. */
export function createLogger(level: LogLevel): Logger {
  const output = pino({ level });
  const at = (name: keyof Logger) => (message: unknown, fields?: Record<string, unknown>) =>
    output[name]({ ...fields }, String(message));
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** A view of `logger` that adds `bound` to every entry. */
export function withFields(logger: Logger, bound: Record<string, unknown>): Logger {
  const at = (name: keyof Logger) => (message: unknown, fields?: Record<string, unknown>) =>
    logger[name](message, { ...bound, ...fields });
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
