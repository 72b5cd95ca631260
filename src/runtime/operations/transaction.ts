import { DatabaseError } from 'pg';
import type { TransactionConfig } from '../../decorators/configs';
import type { Target } from '../../decorators/registry';
import { endSpan, startSpan } from '../../telemetry/tracing';
import { argumentAttributes } from '../../validation/masks';
import type { Encoded } from '../codec/codec';
import type { Operation } from '../execution/operation';
import { innerScope, loggerOf, type Scope } from '../scope';
import { SqlState } from '../store/constants';
import { checkpointSql } from '../store/in-transaction';
import type { Verdict } from '../transactions/app-database';
import { callBody } from './enter';
import { RoutineCall } from './procedure';

const WARN_EVERY_TRIES = 25;

/** Runs a transaction exactly once: its checkpoint commits with its writes, and the checkpoint's key allows only one. */
export async function runTransaction(
  scope: Scope,
  operation: Operation,
  target: Target,
  args: unknown[],
): Promise<void> {
  const { runtime } = scope;
  const config = target.fn.operation.config as TransactionConfig;
  const span = startSpan(operation.name, scope.span, () => argumentAttributes(target.fn, args));
  const inner = span === scope.span ? scope : { ...scope, span };
  // After a COMMIT without an answer, only the stored checkpoint can tell what happened, now or at any later time.
  let uncertain = false;

  for (let attempt = 0; operation.execution.owning; attempt++) {
    const verdict = await runtime.appDatabase.inTurn(target.fn, () => attemptOnce(inner, operation, target, args));
    uncertain ||= verdict.is === 'unknown' && !config.readOnly;
    const failure = verdict.is === 'failed' ? verdict : undefined;
    if (failure && isSqlError(failure.error, SqlState.notOwner)) {
      runtime.executor.lose(operation.execution);
      break;
    }
    if (verdict.is === 'committed') {
      endSpan(span);
      return config.readOnly ? operation.record(verdict.value) : operation.deliver(verdict.value);
    }
    const encoded = failure && (await runtime.codec.encodeFailure(failure.error));
    if (encoded) await operation.save(encoded);
    const result = uncertain ? await storedResult(operation) : encoded;
    if (result) {
      endSpan(span, result.failed ? failure : undefined);
      return operation.deliver(result);
    }
    if ((attempt + 1) % WARN_EVERY_TRIES === 0) {
      const reason = (verdict.is === 'interrupted' && verdict.reason?.message) || 'its connection broke';
      loggerOf(scope).warn(
        `Transaction ${operation.name} has been tried ${attempt + 1} times, and goes on: ${reason}.`,
      );
    }
    runtime.events.emit('transactionRetried', operation.name);
    await runtime.appDatabase.pauseBeforeRetry(attempt);
  }
  endSpan(span, { error: new Error('The workflow is no longer run by this process.') });
  return operation.drop();
}

/** Runs a read-only transaction that nobody could ask for again, so that nothing needs to be stored. */
export async function runUnrecorded(scope: Scope, target: Target, args: unknown[]): Promise<unknown> {
  const { appDatabase, codec } = scope.runtime;
  const span = startSpan(target.fn.label, scope.span, () => argumentAttributes(target.fn, args));
  try {
    const { result } = await appDatabase.repeatRead(() => attemptOnce({ ...scope, span }, undefined, target, args));
    endSpan(span);
    return await codec.decode(result);
  } catch (error) {
    endSpan(span, { error });
    throw error;
  }
}

function attemptOnce(
  scope: Scope,
  operation: Operation | undefined,
  target: Target,
  args: unknown[],
): Promise<Verdict<Encoded>> {
  const routineCall = RoutineCall.prepare(scope, target, args);
  if (routineCall) return routineCall.attempt(operation);
  const { appDatabase, codec } = scope.runtime;
  const config = target.fn.operation.config as TransactionConfig;
  return appDatabase.attempt(config, operation !== undefined, async (transaction) => {
    const value = await callBody(innerScope(scope, scope.span, undefined, transaction), target, args);
    // A result that cannot be stored throws here, and so takes the writes back with it.
    const encoded = { failed: false, result: value === undefined ? null : await codec.encode(value) };
    if (!operation || config.readOnly) return { value: encoded };
    return { value: encoded, lastSql: checkpointSql(operation.checkpointRow(encoded)) };
  });
}

async function storedResult({ execution, position }: Operation): Promise<Encoded | undefined> {
  return (await execution.runtime.readers.step.read({ key: execution.key, position }))[0];
}

function isSqlError(error: unknown, code: string): boolean {
  return error instanceof DatabaseError && error.code === code;
}
