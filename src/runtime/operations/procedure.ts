import { DatabaseError } from 'pg';
import type { TransactionConfig } from '../../decorators/configs';
import type { Target } from '../../decorators/registry';
import { messageOf } from '../../errors';
import { hideMaskedArguments } from '../../validation/masks';
import type { Encoded } from '../codec/codec';
import { NOTHING, type Operation } from '../execution/operation';
import { loggerOf, type Scope } from '../scope';
import { checkpointSql } from '../store/in-transaction';
import { callRoutine } from '../store/procedures';
import type { Verdict } from '../transactions/app-database';
import type { OpenTransaction } from '../transactions/open-transaction';
import type { TextRow } from '../transactions/pipeline';
import type { Routine, RoutineReport } from '../transactions/routine';
import { encodeInput, findUntransportable } from '../transactions/routine-input';

/** No such function, and no such schema. */
const MISSING = ['42883', '3F000'];

/** One call of a procedure that is deployed to the database. */
export class RoutineCall {
  private answered = false;

  private constructor(
    private readonly scope: Scope,
    private readonly target: Target,
    private readonly args: unknown[],
    private readonly routine: Routine,
    private readonly input: string,
  ) {}

  /** Undefined if the call must run in this process: the function has no routine, or it could give another result. */
  static prepare(scope: Scope, target: Target, args: unknown[]): RoutineCall | undefined {
    const { appDatabase, settings } = scope.runtime;
    const routine = appDatabase.routines.get(target.fn);
    if (!routine) return undefined;
    const locally = (reason: string): undefined =>
      warnOnce(scope, routine, `${target.fn.label} runs in this process and not in the database, because ${reason}.`);

    const changed = routine.findChangedConstant();
    if (changed) return locally(`${changed} has changed since launch. Pass it as an argument`);
    const foreign = findUntransportable(args);
    if (foreign) return locally(`it was given ${foreign}. Pass plain data`);
    try {
      const input = encodeInput(routine, {
        args,
        identity: scope.identity,
        workflowID: scope.execution?.id ?? '',
        request: routine.usesRequest ? scope.request : undefined,
        application: routine.usesConfig ? settings.application : undefined,
        maxPayloadBytes: settings.serializer ? Infinity : settings.maxPayloadBytes,
      });
      return new RoutineCall(scope, target, args, routine, input);
    } catch (error) {
      return locally(`its input cannot be sent (${messageOf(error)})`);
    }
  }

  /** Tries once. Unless it only reads, a success is committed with the checkpoint of `operation`. */
  async attempt(operation?: Operation): Promise<Verdict<Encoded>> {
    const recorded = (this.target.fn.operation.config as TransactionConfig).readOnly ? undefined : operation;
    const isOneTrip = !recorded || (await this.mayRecordInDatabase(recorded));
    const verdict = await (isOneTrip ? this.inOneTrip(operation !== undefined, recorded) : this.thenRecord(recorded));
    const error = verdict.is === 'failed' && !this.answered ? verdict.error : undefined;
    if (!(error instanceof DatabaseError && MISSING.includes(error.code ?? ''))) return verdict;
    // A routine that was dropped under a running process must not become the outcome of anyone's workflow.
    const { fn } = this.target;
    this.scope.runtime.appDatabase.routines.delete(fn);
    warnOnce(this.scope, this.routine, `The routine of ${fn.label} has been dropped, so it now runs in this process.`);
    return { is: 'interrupted' };
  }

  /**
   * A checkpoint that goes out with the call needs its rank before the procedure has run, and later results would have to
   * wait for it. So this must be all that the workflow is waiting for, once its code has come to rest.
   */
  private async mayRecordInDatabase({ execution }: Operation): Promise<boolean> {
    if (execution.runtime.settings.serializer) return false;
    await new Promise<void>((resolve) => execution.runtime.turns.onNext(resolve));
    return execution.operationCount === 1 && !execution.sequencer.upNext;
  }

  private inOneTrip(patient: boolean, operation?: Operation): Promise<Verdict<Encoded>> {
    const { appDatabase } = this.scope.runtime;
    const call = callRoutine(this.routine.name, this.input, operation?.checkpointRow(NOTHING));
    return appDatabase.attemptAtOnce(this.target.fn.operation.config, patient, call, (row, transaction) =>
      this.conclude(row, transaction),
    );
  }

  private thenRecord(operation: Operation): Promise<Verdict<Encoded>> {
    return this.scope.runtime.appDatabase.attempt(this.target.fn.operation.config, true, async (transaction) => {
      const row = await transaction.run(callRoutine(this.routine.name, this.input));
      const value = await this.conclude(row, transaction);
      return { value, lastSql: checkpointSql(operation.checkpointRow(value)) };
    });
  }

  /** Gives what the procedure returned, as it is stored, or throws what it threw. */
  private async conclude([ok, result = null, report = null]: TextRow, transaction: OpenTransaction): Promise<Encoded> {
    this.answered = true;
    const { scope, routine, target, args } = this;
    const { codec, settings } = scope.runtime;
    const { logs, warnings, sqlError } = (await codec.decode(report)) as RoutineReport;
    for (const [level, message, fields] of logs) loggerOf(scope)[level](message, fields);
    for (const warning of warnings) warnOnce(scope, routine, warning);
    transaction.sqlError = sqlError as DatabaseError | undefined;
    if (ok !== 't') {
      const error = await codec.decode(result);
      hideMaskedArguments(error, target.fn, args);
      throw error;
    }
    const isFinal = result === null || !settings.serializer;
    return { failed: false, result: isFinal ? result : await codec.encode(await codec.decode(result)) };
  }
}

function warnOnce({ runtime }: Scope, { warnings }: Routine, warning: string): undefined {
  if (!warnings.has(warning)) runtime.logger.warn(warning);
  warnings.add(warning);
}
