import { findBadOption, is, type OptionRule } from './config-checks';
import { IsolationLevel, type Operation } from './configs';

const transactionRules = {
  name: is.text,
  isolationLevel: is.oneOf(...Object.values(IsolationLevel)),
  readOnly: is.flag,
};

const rulesByKind: Record<Operation['kind'], Record<string, OptionRule>> = {
  workflow: {
    name: is.text,
    maxRecoveryAttempts: is.wholeFrom(0),
    inputSchema: ['an object with a parse method', (value) => typeof Object(value).parse === 'function'],
  },
  step: {
    name: is.text,
    retriesAllowed: is.flag,
    intervalSeconds: is.atLeast(0),
    maxAttempts: is.wholeFrom(1),
    backoffRate: is.positive,
    shouldRetry: is.callback,
    timeoutMS: is.positive,
  },
  transaction: transactionRules,
  procedure: { ...transactionRules, executeLocally: is.flag },
};

/** Describes what is wrong with the options of a workflow, step, transaction or procedure, if anything. */
export function findBadConfig(operation: Operation): string | undefined {
  return findBadOption(operation.config, rulesByKind[operation.kind]);
}
