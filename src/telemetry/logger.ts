import { inspect } from 'node:util';
import pino from 'pino';
import { isError, messageOf } from '../errors';
import { load } from '../support/libraries';
import { describeError } from './error-entry';
import { redact, secretsOf } from './redaction';

/** Writes one log entry per call. `fields` are added to the entry; an error is logged with its stack and causes. */
export interface Logger {
  debug(message: unknown, fields?: Record<string, unknown>): void;
  info(message: unknown, fields?: Record<string, unknown>): void;
  warn(message: unknown, fields?: Record<string, unknown>): void;
  error(message: unknown, fields?: Record<string, unknown>): void;
}

/** The least severe level that is still written. */
export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'silent';

type Fields = Record<string, unknown>;

const RESERVED_FIELDS = ['level', 'time', 'msg', 'pid', 'hostname'];

/** Creates the default logger. It writes to standard output: for people on a terminal, else one JSON object a line. */
export function createLogger(level: LogLevel): Logger {
  const output = pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: (described: unknown) => described },
    },
    process.stdout.isTTY ? terminal() : process.stdout,
  );
  return loggerFrom((name) => (message, given) => {
    if (!output.isLevelEnabled(name)) return;
    const fields = asFields(given);
    const secrets = [message, ...Object.values(fields)].flatMap(secretsOf);
    output[name](entryOf(message, fields), '%s', redact(textOf(message), secrets));
  });
}

/** A view of `logger` that changes the fields of every entry. */
export function mapFields(logger: Logger, change: (fields: Fields) => Fields): Logger {
  return loggerFrom((level) => (message, fields) => logger[level](message, change(asFields(fields))));
}

/** A view of `logger` that adds `bound` to every entry. */
export function withFields(logger: Logger, bound: Fields): Logger {
  return mapFields(logger, (fields) => ({ ...bound, ...fields }));
}

function loggerFrom(at: (level: keyof Logger) => Logger[keyof Logger]): Logger {
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** Callers often pass an error in place of the fields. */
function asFields(given: Fields | undefined): Fields {
  return isError(given) ? { error: given } : (given ?? {});
}

function textOf(message: unknown): string {
  if (typeof message === 'string' || isError(message)) return messageOf(message);
  return inspect(message, { depth: 4, breakLength: Infinity });
}

function entryOf(message: unknown, fields: Fields): Fields {
  const all = { ...fields, ...(isError(message) && { error: message }) };
  return Object.fromEntries(
    Object.entries(all).map(([name, value]) => [
      RESERVED_FIELDS.includes(name) ? `_${name}` : name,
      isError(value) ? describeError(value) : value,
    ]),
  );
}

function terminal(): pino.DestinationStream {
  const { prettyFactory } = load.pinoPretty();
  const format = prettyFactory({ ignore: 'pid,hostname', translateTime: 'SYS:HH:MM:ss.l', singleLine: true });
  // Text from a request must not move the cursor or pass for an entry of its own.
  const harmless = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replace(/\p{Cc}/gu, escapeControl) : value;
  return { write: (line) => process.stdout.write(format(JSON.parse(line, harmless))) };
}

function escapeControl(character: string): string {
  if (character === '\n') return '\n    ';
  return character === '\t' ? character : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}
