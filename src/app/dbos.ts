import { ambientScope } from './ambient/current';
import { type LifecycleCalls, lifecycleCalls } from './ambient/lifecycle';
import { type RegistrationCalls, registrationCalls } from './ambient/registration';
import { type RepairCalls, repairCalls } from './ambient/repair-calls';
import { type StartingCalls, startingCalls } from './ambient/starting';
import { type Surroundings, surroundings } from './ambient/surroundings';
import { type WorkflowCalls, workflowCalls } from './ambient/workflow-calls';
import { type ManagementCalls, managementCalls } from './calls/management';
import { type MessagingCalls, messagingCalls } from './calls/messaging';
import { type QueueCalls, queueCalls } from './calls/queues';
import { type ScheduleCalls, scheduleCalls } from './calls/schedules';

/** All of the ambient API. */
export interface DBOS
  extends
    LifecycleCalls,
    RegistrationCalls,
    StartingCalls,
    WorkflowCalls,
    MessagingCalls,
    ManagementCalls,
    RepairCalls,
    QueueCalls,
    ScheduleCalls,
    Surroundings {}

const calls: Omit<DBOS, keyof Surroundings> = {
  ...lifecycleCalls,
  ...registrationCalls,
  ...startingCalls,
  ...workflowCalls,
  ...messagingCalls(ambientScope),
  ...managementCalls(ambientScope),
  ...repairCalls,
  ...queueCalls(ambientScope, 'update_if_latest_version'),
  ...scheduleCalls(ambientScope),
};

/** The ambient API: its calls find their workflow by themselves, so functions need no context. */
export const DBOS = Object.defineProperties(calls, Object.getOwnPropertyDescriptors(surroundings)) as DBOS;
