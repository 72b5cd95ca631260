import { types } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { RegisteredFunction } from '../decorators/registered-function';
import { type ArgumentProblem, DBOSDataValidationError } from '../errors';
import { andThen, type Eventually, isPending } from '../support/eventually';
import { type ArgumentSpec, argumentSpecs } from './argument-specs';
import { conversionTo } from './conversions';
import { problemOf, runSchema } from './schemas';

/** Checks and converts a call's arguments, given without the context. Returns a promise only if a schema does. */
export type ArgumentCheck = (args: unknown[]) => Eventually<unknown[]>;

type Outcome = { value?: unknown; problems?: ArgumentProblem[] };
type Check = (value: unknown) => Eventually<Outcome>;

/** A schema can find a problem in each item of a long list. */
const MAX_PROBLEMS_PER_ARGUMENT = 20;

/** Prepares the check of a function's arguments. It throws one error that lists every bad argument. */
export function createArgumentCheck(fn: RegisteredFunction): ArgumentCheck {
  const specs = argumentSpecs(fn);
  if (specs.length === 0) return (args) => args;
  const checks = specs.map((spec) => (spec.schema ? schemaCheck(spec, spec.schema) : typeCheck(spec)));
  const restIndex = specs.findIndex((spec) => spec.isRest);

  function conclude(args: unknown[], outcomes: Outcome[]): unknown[] {
    if (outcomes.some((outcome) => outcome.problems)) {
      throw invalidArguments(
        outcomes.flatMap((outcome) => outcome.problems?.slice(0, MAX_PROBLEMS_PER_ARGUMENT) ?? []),
      );
    }
    const values = outcomes.map((outcome) => outcome.value);
    if (restIndex >= 0) return values.slice(0, restIndex).concat(values[restIndex]);
    if (args.length > values.length) return values.concat(args.slice(values.length));
    while (values.length > args.length && values.at(-1) === undefined) values.pop();
    return values;
  }

  return (args) => {
    const outcomes = checks.map((check, index) => check(index === restIndex ? args.slice(index) : args[index]));
    if (!outcomes.some(isPending)) return conclude(args, outcomes as Outcome[]);
    return Promise.all(outcomes).then((settled) => conclude(args, settled));
  };
}

/** The error for a list of problems. */
export function invalidArguments(problems: ArgumentProblem[]): DBOSDataValidationError {
  const list = problems.map(({ argument, message }) => `${argument}: ${message}`).join('; ');
  return new DBOSDataValidationError(`Invalid arguments. ${list}`, problems);
}

function plain(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  return types.isBoxedPrimitive(value) ? (value as object).valueOf() : (value ?? undefined);
}

// Messages never quote the value, so they are safe to store and to log whatever it holds.
function typeCheck({ name, kind, maxLength, required, isRest }: ArgumentSpec): (value: unknown) => Outcome {
  const { expected, convert } = conversionTo(kind, maxLength);
  const missing = kind === 'any' ? 'is required' : `is required and must be ${expected}`;
  const checkOne = (given: unknown, argument: string, needed: boolean): Outcome => {
    const present = plain(given);
    if (present === undefined) return needed ? { problems: [{ argument, message: missing }] } : {};
    const value = convert(present);
    return value === undefined ? { problems: [{ argument, message: `must be ${expected}` }] } : { value };
  };
  if (!isRest) return (value) => checkOne(value, name, required);

  return (list) => {
    const items = (list as unknown[]).map((item, index) => checkOne(item, `${name}[${index}]`, kind !== 'any'));
    if (required && items.length === 0) return { problems: [{ argument: name, message: 'needs at least one item' }] };
    const problems = items.flatMap((item) => item.problems ?? []);
    return problems.length > 0 ? { problems } : { value: items.map((item) => item.value) };
  };
}

/**
 * The declared type is the schema's output, which may or may not be its input too. So the schema first gets the value
 * converted to that type (`z.number()` gets 5 for "5"), and if that fails the value as it came (for a transform).
 */
function schemaCheck(spec: ArgumentSpec, schema: StandardSchemaV1): Check {
  const checkType = typeCheck(spec);
  const validate: Check = (value) =>
    andThen(runSchema(schema, value), (result): Outcome => {
      if (!result.issues) return { value: result.value };
      const issues = result.issues.slice(0, MAX_PROBLEMS_PER_ARGUMENT);
      return { problems: Array.from(issues, (issue) => problemOf(issue, spec.name, spec.mask !== undefined)) };
    });

  return (given) => {
    const value = plain(given);
    const typed = checkType(value);
    if (value === undefined) return spec.schemaTakesAbsent && !spec.required ? validate(undefined) : typed;
    if (typed.problems) return spec.maxLength === undefined ? validate(value) : typed;
    if (typed.value === value) return validate(value);
    return andThen(validate(typed.value), (first) =>
      first.problems ? andThen(validate(value), (second) => (second.problems ? first : second)) : first,
    );
  };
}
