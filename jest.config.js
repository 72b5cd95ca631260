/** @type {import('jest').Config} */
module.exports = {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // Transpile only: `npm run typecheck` checks the types.
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/test/tsconfig.jest.json' }] },
  moduleNameMapper: { '^holdfast$': '<rootDir>/src/index.ts' },
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  setupFilesAfterEnv: ['<rootDir>/test/support/file-setup.ts'],
  testSequencer: '<rootDir>/test/support/sequencer.js',
  // Many tests mostly wait for leases and timers, so two cores have room for a third.
  maxWorkers: 3,
  // Only there to end a test that hangs. A shared machine can be five times as slow as usual.
  testTimeout: 600_000,
};
