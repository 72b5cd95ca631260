import { readConfig } from '../../runtime/application-config';
import { Codec, type Encoded } from '../../runtime/codec/codec';
import type { ErrorClass } from '../../runtime/codec/error-classes';
import { toTree } from '../../runtime/codec/to-tree';
import { fromTree } from '../../runtime/codec/from-tree';
import type { Tree } from '../../runtime/codec/tree';
import { swallowedError } from '../../runtime/transactions/refusals';
import {
  type RoutineInput,
  type RoutineOutput,
  type RoutineReport,
  zoneOffsets,
} from '../../runtime/transactions/routine';
import type { Logger } from '../../telemetry/logger';
import { settle } from './promise';
import type { Parsers, Plv8 } from './rows';
import { nameErrorClasses } from './stand-ins';
import { GuestTransaction } from './transaction';

// This folder never runs in Node. The compiler copies it into each routine, with what it imports.

/** What is particular to one routine. */
export interface Program {
  procedure(context: object, ...args: unknown[]): unknown;
  parsers: Parsers;
  errorClasses: readonly ErrorClass[];
}

/** The body of every routine. Without input it only tells its time zone. */
export function runRoutine(plv8: Plv8, program: Program, inputText: string | null): RoutineOutput {
  if (inputText === null) return { ok: false, result: zoneOffsets(), report: '' };
  const input = fromTree(JSON.parse(inputText) as Tree) as RoutineInput;
  nameErrorClasses(program.errorClasses, input.errorNames);
  const report: RoutineReport = { logs: [], warnings: [] };
  const codec = new Codec({
    maxPayloadBytes: input.maxPayloadBytes,
    logger: { warn: (warning: string) => void report.warnings.push(warning) } as Logger,
  });
  const transaction = new GuestTransaction(plv8, program.parsers);

  const call = async (): Promise<string | null> => {
    const value = await program.procedure(contextOf(input, transaction, report), ...input.args);
    transaction.open = false;
    const result = value === undefined ? null : await codec.encode(value);
    if (transaction.sqlError) throw swallowedError(transaction.sqlError);
    return result;
  };
  let outcome: Encoded | undefined;
  try {
    plv8.subtransaction(() => {
      try {
        outcome = { failed: false, result: settle(call) };
      } catch (error) {
        transaction.open = false;
        outcome = settle(() => codec.encodeFailure(error));
        // Only the text of an error comes out of a subtransaction, and not every thrown value has one.
        throw 'roll back';
      }
    });
  } catch (error) {
    if (!outcome?.failed) throw error;
  }
  const { failed, result } = outcome as Encoded;
  // The body may have taken on a role that cannot write the checkpoint.
  if (!failed) plv8.execute('set local role to default');
  return { ok: !failed, result, report: JSON.stringify(treeOf({ ...report, sqlError: transaction.sqlError })) };
}

function contextOf(input: RoutineInput, transaction: GuestTransaction, { logs }: RoutineReport): object {
  const { identity } = input;
  const log =
    (level: keyof Logger) =>
    (message: unknown, fields?: unknown): void =>
      void logs.push([level, snapshot(message, '[not sent]'), snapshot(fields, undefined) as Record<string, unknown>]);
  return {
    query: (sql: string, params?: unknown[]) => transaction.query(sql, params),
    workflowUUID: input.workflowID,
    authenticatedUser: identity.authenticatedUser,
    get authenticatedRoles() {
      return [...identity.authenticatedRoles];
    },
    assumedRole: identity.assumedRole,
    request: input.request,
    logger: { debug: log('debug'), info: log('info'), warn: log('warn'), error: log('error') },
    getConfig: (key: string, defaultValue?: unknown) => readConfig(input.application ?? {}, key, defaultValue),
    get span() {
      throw new TypeError('A deployed procedure has no span. Use ctx.logger, or set executeLocally.');
    },
  };
}

function treeOf(value: unknown): Tree {
  return toTree(value, () => {});
}

/** Logging must not fail a procedure, nor show later changes to what was logged. */
function snapshot(value: unknown, fallback: unknown): unknown {
  try {
    return fromTree(treeOf(value));
  } catch {
    return fallback;
  }
}
