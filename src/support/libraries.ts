/* eslint-disable @typescript-eslint/no-require-imports -- callers cannot wait, and Jest's CommonJS mode has no import() */

import type { Knex } from 'knex';

/** Loaders of the libraries that are slow to load and that many processes never use. Import only their types elsewhere. */
export const load = {
  bodyParser: (): typeof import('@koa/bodyparser') => require('@koa/bodyparser'),
  knex: (): typeof import('knex') => require('knex'),
  /** Knex builds its own transaction objects with this. Its public ways to get one send BEGIN or copy the client deeply. */
  makeKnex: (): ((client: Knex.Client) => Knex) => require('knex/lib/knex-builder/make-knex'),
  pinoPretty: (): typeof import('pino-pretty') => require('pino-pretty'),
  promClient: (): typeof import('prom-client') => require('prom-client'),
  qs: (): typeof import('qs') => require('qs'),
  yaml: (): typeof import('yaml') => require('yaml'),
};
