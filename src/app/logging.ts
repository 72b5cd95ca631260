import { createLogger, type Logger, mapFields } from '../telemetry/logger';
import type { Settings } from './config';

const CONTEXT_FIELDS = ['requestID', 'workflowID', 'user'];

/** The logger that the settings ask for. */
export function loggerFor({ logging }: Pick<Settings, 'logging'>): Logger {
  const logger = logging.logger ?? createLogger(logging.level);
  if (logging.addContextMetadata) return logger;
  return mapFields(logger, (fields) =>
    Object.fromEntries(Object.entries(fields).filter(([name]) => !CONTEXT_FIELDS.includes(name))),
  );
}
