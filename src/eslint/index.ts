// This module is the ESLint plugin. It loads nothing of the framework.
import type { ESLint, Linter, Rule } from 'eslint';
import { deterministicWorkflows } from './deterministic-workflows';

/** The plugin's name, for ESLint. */
export const meta: { name: string } = { name: 'holdfast' };

/** The plugin's rules. */
export const rules: { 'deterministic-workflows': Rule.RuleModule } = {
  'deterministic-workflows': deterministicWorkflows,
};

/** The plugin's flat configurations. */
export const configs: { recommended: Linter.Config } = {
  recommended: {
    name: 'holdfast/recommended',
    // The very object that users load, since ESLint refuses two different ones under one name.
    plugins: { holdfast: module.exports as ESLint.Plugin },
    rules: { 'holdfast/deterministic-workflows': 'error' },
  },
};
