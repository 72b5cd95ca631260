export {
  ArgDate,
  ArgName,
  ArgOptional,
  ArgRequired,
  ArgSchema,
  ArgSource,
  ArgSources,
  ArgVarchar,
  DefaultArgOptional,
  DefaultArgRequired,
} from '../decorators/arguments';
export {
  DeleteApi,
  GetApi,
  KoaBodyParser,
  KoaCors,
  KoaGlobalMiddleware,
  KoaMiddleware,
  PatchApi,
  PostApi,
  PutApi,
} from '../decorators/http';
export { LogMask, LogMasks, SkipLogging } from '../decorators/logging';
export {
  Authentication,
  type DBOSHttpAuthMiddleware,
  type DBOSHttpAuthReturn,
  type MiddlewareContext,
} from '../decorators/authentication';
export { OpenApiSecurityScheme, type SecurityScheme } from '../decorators/openapi';
export { HandlerContext } from './handler-context';
export { serveStream } from './sse';
