import { createHash } from 'node:crypto';
import { types } from 'pg';
import { createStub } from '../../decorators/decorate';
import type { RegisteredFunction } from '../../decorators/registered-function';
import { DBOSInitializationError } from '../../errors';
import type { Routine } from '../../runtime/transactions/routine';
import { FIRST_ASSIGNED_OID, type Parsers } from '../guest/rows';
import { runRoutine } from '../guest/run';
import { Bundle } from './bundle';
import { Inspector } from './inspector';
import { Refusal } from './refusal';

/** A procedure, and the routine that was made of it. */
export interface CompiledProcedure extends Routine {
  fn: RegisteredFunction;
  /** The body of a PLV8 function whose parameter is `input`. */
  code: string;
}

/** With the hash, a name stays within the 63 bytes that Postgres keeps. */
const LABEL_LENGTH = 40;
const HASH_LENGTH = 20;

/** Compiles loaded procedures. Throws one error for all that cannot run in PLV8, unless `excuse` lets them pass. */
export function compileProcedures(
  procedures: readonly RegisteredFunction[],
  excuse?: (fn: RegisteredFunction, problem: string) => boolean,
): CompiledProcedure[] {
  const problems: string[] = [];
  const parsers = currentParsers();
  const inspector = new Inspector();
  try {
    const compiled = procedures.flatMap((fn) => {
      try {
        return [compile(fn, parsers, inspector)];
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const closure = inspector.closureOf(fn.metadata.source);
        const place = error.place ?? closure?.script.placeOf(closure.node);
        const problem = `${place}: ${fn.label} cannot run in the database: it ${error.message}.`;
        if (!excuse?.(fn, problem)) problems.push(problem);
        return [];
      }
    });
    if (problems.length === 0) return compiled;
  } finally {
    inspector.close();
  }
  throw new DBOSInitializationError(
    `${problems.join('\n')}\nA procedure that must stay as it is can be a @Transaction, or have executeLocally: true.`,
  );
}

function compile(fn: RegisteredFunction, parsers: Parsers, inspector: Inspector): CompiledProcedure {
  const { source, body, owner, key } = fn.metadata;
  if (body !== source || String(Reflect.get(owner as object, key)) !== String(createStub(fn.metadata))) {
    throw new Refusal("is wrapped by another library's decorator, which would be skipped there");
  }
  const bundle = new Bundle(inspector);
  const run = bundle.variableFor(runRoutine, 'Holdfast');
  const parserTable = bundle.variableFor(parsers, "pg's type parsers");
  bundle.trusted = false;
  bundle.procedure = inspector.closureOf(source);
  const procedure = bundle.variableFor(source, fn.label, owner);
  const { errorClasses, applicationCode, constants } = bundle;
  const errorList = errorClasses.map((errorClass) => bundle.variableFor(errorClass, errorClass.name)).join(', ');

  const program = `'use strict';\n${bundle.toString()}
const program = { procedure: ${procedure}, parsers: ${parserTable}, errorClasses: [${errorList}] };
return (input) => ${run}(plv8, program, input);`
    // Git may change line ends between the machine that deploys and the one that serves. JavaScript reads both alike.
    .replaceAll('\r\n', '\n');
  const hash = createHash('sha256').update(program).digest('hex').slice(0, HASH_LENGTH);
  const name = `${fn.label.replace(/\W/g, '_').toLowerCase().slice(0, LABEL_LENGTH)}_${hash}`;
  return {
    fn,
    name,
    // A connection builds the program on its first call and keeps it.
    code: `return (globalThis.holdfast_${hash} ??= (function () {\n${program}\n})())(input);`,
    errorClasses,
    usesRequest: /\brequest\b/.test(applicationCode),
    usesConfig: /\bgetConfig\b/.test(applicationCode),
    findChangedConstant: () => constants.find((constant) => !constant.holds())?.label,
    warnings: new Set(),
  };
}

/** The parsers that a local call would use, those that the application has set included. */
function currentParsers(): Parsers {
  const parserOf = types.getTypeParser as (oid: number) => (text: string) => unknown;
  const asText = parserOf(0);
  const all = Array.from({ length: FIRST_ASSIGNED_OID }, (_, oid) => [oid, parserOf(oid)] as const);
  return new Map(all.filter(([, parser]) => parser !== asText));
}
