export { joinServer, type EmbeddedServer } from './shared-server';
export { startThrowawayServer } from './throwaway';
