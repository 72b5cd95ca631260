// Gives the error classes their names.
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
export * from './http/public';
export type { DBOSConfig } from './app/config/types';
export { DBOS } from './app/dbos';
export type { ClientEnqueueOptions } from './app/calls/enqueue';
export type { WorkflowReference } from './app/calls/workflow-reference';
export { DBOSClient, type DBOSClientOptions } from './app/client';
export { Debouncer, DebouncerClient, type DebouncerConfig } from './app/debouncer';
export { createTestingRuntime, type TestingRuntime, type WorkflowInvokeParams } from './app/testing-runtime';
export type { StepStatus } from './runtime/execution/step-attempt';
export type { WorkflowHandle } from './runtime/handle';
export type { WorkflowFilter } from './runtime/management/filter';
export type { ForkOptions, ForkRequest } from './runtime/management/repair';
export type { StepInfo, WorkflowStatus } from './runtime/management/status';
export { StatusString } from './runtime/management/status-string';
export type { EnqueueOptions, StartWorkflowParams } from './runtime/operations/start-params';
export type { TransactionClient } from './runtime/operations/enqueue';
export type { ReadStreamOptions } from './runtime/operations/streams';
export type { WaitTimeout } from './runtime/operations/time';
export type {
  QueueConflictResolution,
  QueueParameters,
  QueueRateLimit,
  RegisterQueueOptions,
} from './runtime/queues/parameters';
export type { WorkflowDelay } from './runtime/queues/registration';
export { WorkflowQueue } from './runtime/queues/workflow-queue';
export type { HttpRequest } from './runtime/request';
export type { Serializer } from './runtime/settings';
export type { VersionInfo } from './runtime/store/versions';
export type { Duration } from './runtime/timing/duration';
export * from './scheduler/public';
export * from './kafka/public';

// The compiler must be able to name these in the declarations of a module that exports what Holdfast returned.
export type { ClassDecorator, MethodDecorator, ParameterDecorator } from './decorators/metadata';
export type { AsyncMethod } from './decorators/operations';
export type { Invoker, Starter } from './runtime/contexts/invokers';
export type { OperationContext } from './runtime/contexts/workflow-context';
export type { Starters } from './app/ambient/starting';
