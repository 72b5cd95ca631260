import { type Knex, knex } from 'knex';
import type { Logger } from '../../telemetry/logger';
import type { DatabaseClient } from './clients';

// Knex builds its own transaction objects with this. Its public ways to get one either send BEGIN or copy the client deeply.
// eslint-disable-next-line @typescript-eslint/no-require-imports
const makeKnex = require('knex/lib/knex-builder/make-knex') as (client: Knex.Client) => Knex;

/** Knex, without a pool of its own. `transaction()` on a bound instance makes a savepoint. */
export function knexClient(logger: Logger): DatabaseClient {
  const log = (level: keyof Logger) => (message: unknown) => logger[level](message);
  const root = knex({
    client: 'pg',
    log: { warn: log('warn'), error: log('error'), deprecate: log('warn'), debug: log('debug') },
  });
  return {
    bind(connection) {
      const client = Object.assign(Object.create(root.client) as Knex.Client, {
        // Listeners are added for each instance, and must not pile up on the shared client.
        _events: Object.create(null) as object,
        _eventsCount: 0,
        transacting: true,
        acquireConnection: () => Promise.resolve(connection),
        releaseConnection: () => Promise.resolve(),
      });
      return Object.assign(makeKnex(client), { isTransaction: true });
    },
  };
}
