const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const ts = require('typescript-eslint');
// The built plugin, which is why `npm run lint` builds first.
const holdfast = require('./dist/src/eslint');

// A folder may import only from the rows below its own.
const layers = [
  ['cli'],
  ['app'],
  ['admin'],
  ['http', 'kafka', 'scheduler', 'procedures'],
  ['runtime'],
  ['auth', 'validation', 'embedded'],
  ['decorators'],
  ['telemetry'],
  ['errors', 'support'],
];

const forbid = (files, folders) => ({
  files,
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${folders.join('|')})(/|$)|^(\\.\\./)*\\.\\.(/index)?$|^holdfast$`,
            message: 'Imports point down the list of layers in eslint.config.js.',
          },
        ],
      },
    ],
  },
});

const importDirection = layers.flatMap((row, depth) =>
  row.map((folder) =>
    forbid(
      [`src/${folder}/**/*.ts`],
      ['src', ...layers.slice(0, depth + 1).flat()].filter((other) => other !== folder),
    ),
  ),
);

module.exports = defineConfig(
  { ignores: ['**/dist/', '.build/', '**/.holdfast/', 'coverage/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] } },
  {
    files: ['src/**/*.ts', 'openapi/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  ...importDirection,
  forbid(['openapi/**/*.ts'], ['src']),
  forbid(['src/eslint/**/*.ts'], ['src', 'openapi', ...layers.flat()]),
  { files: ['examples/**'], extends: [holdfast.configs.recommended] },
  {
    files: ['**/*.js', '**/*.cjs', '**/*.mjs'],
    rules: { '@typescript-eslint/no-require-imports': 'off', 'no-undef': 'off' },
  },
);
