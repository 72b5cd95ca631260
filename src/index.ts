import './errors';

export * from './errors/public';
export * as Error from './errors/public';
export type { Logger, LogLevel } from './telemetry/logger';
export {
  IsolationLevel,
  type StepConfig,
  type StoredProcedureConfig,
  type TransactionConfig,
  type WorkflowConfig,
} from './decorators/configs';
export { ConfiguredInstance, configureInstance, type InitContext } from './decorators/instances';
export {
  Communicator,
  DBOSDeploy,
  DBOSInitializer,
  OrmEntities,
  Step,
  StoredProcedure,
  Transaction,
  Workflow,
} from './decorators/operations';
export { DBOSContext } from './runtime/contexts/base';
export {
  type QueryResult,
  StepContext,
  StepContext as CommunicatorContext,
  StoredProcedureContext,
  TransactionContext,
} from './runtime/contexts/operation-contexts';
export { WorkflowContext } from './runtime/contexts/workflow-context';
export { DefaultRequiredRole, RequiredRole } from './decorators/roles';
