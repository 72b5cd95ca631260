const { defineConfig } = require('eslint/config');
const holdfast = require('holdfast/eslint');
const ts = require('typescript-eslint');

module.exports = defineConfig(
  { ignores: ['dist/', '.holdfast/'] },
  { files: ['**/*.ts'], extends: [ts.configs.recommended, holdfast.configs.recommended] },
);
