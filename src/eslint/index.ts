import type { ESLint, Linter, Rule } from 'eslint';
import { deterministicWorkflows } from './deterministic-workflows';

/** The ESLint plugin. It loads nothing of the framework. */
const plugin: {
  meta: { name: string };
  rules: { 'deterministic-workflows': Rule.RuleModule };
  configs: { recommended: Linter.Config };
} = {
  meta: { name: 'holdfast' },
  rules: { 'deterministic-workflows': deterministicWorkflows },
  configs: { recommended: { name: 'holdfast/recommended', rules: { 'holdfast/deterministic-workflows': 'error' } } },
};
plugin.configs.recommended.plugins = { holdfast: plugin satisfies ESLint.Plugin };

export = plugin;
