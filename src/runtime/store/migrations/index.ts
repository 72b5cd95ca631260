import { engineTables } from './001-engine';
import { engineFunctions } from './002-functions';
import { views } from './003-views';
import { scheduleTables } from './004-schedules';

/** In order; the number of each is its place in the list. A released one never changes, and a new one only adds. */
export const migrations: readonly string[] = [engineTables, engineFunctions, views, scheduleTables];
