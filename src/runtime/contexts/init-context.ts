import type { InitContext } from '../../decorators/instances';
import { readConfig } from '../application-config';
import type { Runtime } from '../runtime';

/** What initializers get. */
export function createInitContext({ logger, settings, appDatabase }: Runtime): InitContext {
  return {
    logger,
    getConfig: <T>(key: string, defaultValue?: T) => readConfig(settings.application, key, defaultValue),
    queryUserDB: (sql, ...params) => appDatabase.query(sql, params),
    createUserSchema: () => appDatabase.changeSchema('createSchema'),
    dropUserSchema: () => appDatabase.changeSchema('dropSchema'),
  };
}
