import { createLogger, type Logger } from '../telemetry/logger';
import type { Settings } from './config';

const CONTEXT_FIELDS = ['requestID', 'workflowID', 'user'];

/** The logger that the settings ask for. */
export function loggerFor({ logging }: Pick<Settings, 'logging'>): Logger {
  const logger = logging.logger ?? createLogger(logging.level);
  if (logging.addContextMetadata) return logger;
  const at =
    (level: keyof Logger) =>
    (message: unknown, fields: Record<string, unknown> = {}) =>
      logger[level](
        message,
        Object.fromEntries(Object.entries(fields).filter(([name]) => !CONTEXT_FIELDS.includes(name))),
      );
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
