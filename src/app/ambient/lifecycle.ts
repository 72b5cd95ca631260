import type { RequestListener } from 'node:http';
import type { Middleware } from 'koa';
import { forgetInstances } from '../../decorators/instances';
import { forgetDeclarations } from '../../decorators/metadata';
import { DBOSInitializationError } from '../../errors';
import { forgetQueues } from '../../runtime/queues/workflow-queue';
import { takingTurns } from '../../support/in-turn';
import { Application, type LaunchOptions } from '../application';
import { type DBOSConfig, loadSettings, type Settings } from '../config';
import { notLaunched } from './current';

/** The calls that start and stop Holdfast in a program of your own. `holdfast start` does this for you. */
export interface LifecycleCalls {
  /** Sets the settings for the next launch. They override those in dbos-config.yaml. */
  setConfig(config: DBOSConfig): void;
  /** Connects, migrates, runs the initializers, and then takes up unfinished workflows, queues, schedules and consumers. */
  launch(): Promise<void>;
  /** Hands all work over and disconnects. With `deregister` it also forgets all functions, instances and queues. */
  shutdown(options?: { deregister?: boolean }): Promise<void>;
  isInitialized(): boolean;
  /** Serves the routes until shutdown, by default on the configured port. Returns the port. */
  launchAppHTTPServer(address?: { port?: number; host?: string }): Promise<number>;
  /** The routes as a listener for a Node server of your own. */
  getHTTPHandlersCallback(): RequestListener;
  /** The routes as middleware for a Koa app of your own. Requests that match none go on to the next middleware. */
  getKoaMiddleware(): Middleware;
}

let config: DBOSConfig = {};
let application: Application | undefined;
/** Launches and shutdowns take turns. */
const inTurn = takingTurns();

/** Whether `DBOS.launch` has run, and no shutdown since. */
export function isLaunched(): boolean {
  return application !== undefined;
}

/** Launches the application that `DBOS` stands for, as `holdfast start` does. Fails if it is launched already. */
export function launchApplication(settings: Settings, options: LaunchOptions): Promise<Application> {
  return inTurn(async () => {
    if (application) {
      throw new DBOSInitializationError('An entry point calls DBOS.launch(). Remove that call, or run it with node.');
    }
    return (application = await Application.launch(settings, options));
  });
}

function launched(): Application {
  if (application) return application;
  throw notLaunched();
}

/** The settings that `DBOS.setConfig` was last given. */
export function givenConfig(): DBOSConfig {
  return config;
}

/** The starting and stopping part of `DBOS`. */
export const lifecycleCalls: LifecycleCalls = {
  setConfig(given) {
    if (isLaunched())
      throw new DBOSInitializationError('DBOS.setConfig was called after DBOS.launch(). Call it first.');
    config = given;
  },
  launch: () =>
    inTurn(async () => {
      application ??= await Application.launch(loadSettings(config));
    }),
  shutdown: ({ deregister = false } = {}) =>
    inTurn(async () => {
      await application?.stop();
      application = undefined;
      if (deregister) for (const forget of [forgetDeclarations, forgetInstances, forgetQueues]) forget();
    }),
  isInitialized: isLaunched,
  launchAppHTTPServer: async (address) => launched().listen(address),
  getHTTPHandlersCallback: () => launched().http.requestListener,
  getKoaMiddleware: () => launched().http.middleware,
};
