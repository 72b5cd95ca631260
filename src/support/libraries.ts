/* eslint-disable @typescript-eslint/no-require-imports -- callers cannot wait, and Jest's CommonJS mode has no import() */

/** Loaders of the libraries that are slow to load and that many processes never use. Import only their types elsewhere. */
export const load = {
  bodyParser: (): typeof import('@koa/bodyparser') => require('@koa/bodyparser'),
  knex: (): typeof import('knex') => require('knex'),
  pinoPretty: (): typeof import('pino-pretty') => require('pino-pretty'),
  promClient: (): typeof import('prom-client') => require('prom-client'),
  qs: (): typeof import('qs') => require('qs'),
  yaml: (): typeof import('yaml') => require('yaml'),
};
