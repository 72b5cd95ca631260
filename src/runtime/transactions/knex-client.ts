import type { Knex } from 'knex';
import { load } from '../../support/libraries';
import type { Logger } from '../../telemetry/logger';
import type { DatabaseClient } from './clients';

/** Knex, without a pool of its own. `transaction()` on a bound instance makes a savepoint. */
export function knexClient(logger: Logger): DatabaseClient {
  const log = (level: keyof Logger) => (message: unknown) => logger[level](message);
  const root = load.knex().knex({
    client: 'pg',
    log: { warn: log('warn'), error: log('error'), deprecate: log('warn'), debug: log('debug') },
  });
  // Making an instance defines some two hundred methods on it, so each transaction's inherits them from one.
  const shared = Object.assign(load.makeKnex()(clientOf(root)), { isTransaction: true }) as Knex & { context: object };
  return {
    bind(connection) {
      const bound = Object.setPrototypeOf(
        (...args: unknown[]) => Reflect.apply(bound.table, bound, args) as unknown,
        shared,
      ) as Knex;
      const client = Object.assign(clientOf(root), {
        acquireConnection: () => Promise.resolve(connection),
        releaseConnection: () => Promise.resolve(),
      });
      const context = Object.assign(Object.create(shared.context) as object, { client, userParams: {} });
      // Instance and client share their listeners, where Knex passes the events of one on to the other.
      return Object.assign(bound, { context, _events: Reflect.get(client, '_events') as object, _eventsCount: 1 });
    },
  };
}

function clientOf(root: Knex): Knex.Client {
  return Object.assign(Object.create(root.client) as Knex.Client, {
    // Listeners are added for each instance, and must not pile up on the shared client.
    _events: Object.create(null) as object,
    _eventsCount: 1,
    transacting: true,
  });
}
