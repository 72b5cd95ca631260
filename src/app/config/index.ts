export type { DatabaseSource } from './database-source';
export { loadSettings, type Settings } from './settings';
export type { DBOSConfig } from './types';
