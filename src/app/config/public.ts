export type { DBOSConfig } from './types';
