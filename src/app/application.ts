import { Admin } from '../admin/admin';
import { checkAdminSettings } from '../admin/settings';
import type { AnyClass } from '../decorators/metadata';
import { Registry } from '../decorators/registry';
import { type Listener, listen } from '../http/listener';
import { openApiPages } from '../http/openapi/pages';
import { createHttpApp, type HttpApp } from '../http/server';
import { createKafkaConsumers, type KafkaConsumers } from '../kafka/consumers';
import { prepareProcedures } from '../procedures/launch';
import { Runtime, type Service } from '../runtime/runtime';
import { within } from '../runtime/timing/within';
import { createScheduler } from '../scheduler/scheduler';
import type { Logger } from '../telemetry/logger';
import { detectTracing } from '../telemetry/tracing';
import { offerAsDefault } from './ambient/current';
import { clientOn } from './client';
import type { Settings } from './config';
import { type OpenDatabase, openDatabase } from './database';
import { loggerFor } from './logging';
import { urlOf } from './urls';

/** What a launch needs beyond the settings. */
export interface LaunchOptions {
  /** Default: all that have been declared. */
  classes?: readonly AnyClass[];
  /** With no database configured, use an embedded one that is deleted at the stop. */
  throwaway?: boolean;
  /** The caller sees to the admin port. Otherwise the launch opens it if the settings ask for it. */
  deferAdmin?: boolean;
  /** Runs once the database is reachable and before anything uses it, as for the application's migrations. */
  prepareDatabase?(database: OpenDatabase, logger: Logger): Promise<void>;
}

/** A running application: its database, its runtime, and all that turns outside events into calls on that. */
export class Application {
  readonly consumers: KafkaConsumers;
  /** The services that start workflows of their own accord. */
  private readonly receivers: Service[];
  private readonly listeners: Listener[] = [];
  private madeAdmin?: Admin;
  private withdrawAsDefault?: () => void;
  private stopped?: Promise<void>;

  private constructor(
    readonly settings: Settings,
    readonly database: OpenDatabase,
    readonly runtime: Runtime,
    readonly http: HttpApp,
  ) {
    this.consumers = createKafkaConsumers(runtime);
    const scheduler = createScheduler(runtime, { pollingIntervalMs: settings.schedulerPollingIntervalMs });
    this.receivers = [scheduler, this.consumers];
  }

  /** Checks the set-up, connects, and takes up work. It does not listen yet. A launch that fails leaves nothing running. */
  static async launch(settings: Settings, options: LaunchOptions = {}): Promise<Application> {
    const logger = loggerFor(settings);
    for (const warning of settings.warnings) logger.warn(warning);
    if (settings.admin.enabled !== false && !options.throwaway) checkAdminSettings(settings.admin);
    detectTracing();
    const registry = new Registry(options.classes);
    const pages = openApiPages(registry, {
      ...settings.openapi,
      directory: settings.directory,
      name: settings.name,
      logger,
    });

    const database = await openDatabase(settings, logger, options);
    let runtime: Runtime | undefined;
    let application: Application | undefined;
    try {
      await options.prepareDatabase?.(database, logger);
      const { connection, singleHost } = database;
      runtime = await Runtime.open({ ...settings.runtime, connection, singleHost, logger }, registry);
      application = new Application(settings, database, runtime, createHttpApp(runtime, settings.http, [pages]));
      const { enabled, port, probePort } = settings.admin;
      const wantsAdmin = enabled ?? port !== undefined;
      // Made before the start, so that the metrics miss nothing.
      if (options.deferAdmin || wantsAdmin || probePort !== undefined) application.admin();
      await application.start();
      if (!options.deferAdmin) for (const line of await application.openAdmin(wantsAdmin)) logger.info(line);
      return application;
    } catch (error) {
      await (application?.stop() ?? runtime?.stop());
      await database.close();
      throw error;
    }
  }

  /** Serves the routes until the stop, by default at the configured address. Returns the port. */
  async listen({
    port = this.settings.port,
    host = this.settings.host,
  }: { port?: number; host?: string } = {}): Promise<number> {
    const listener = await listen(this.http.requestListener, { port, host });
    this.listeners.push(listener);
    return listener.port;
  }

  /** The dashboard, health and metrics. A process that never asks for them does not pay for measuring. */
  admin(): Admin {
    const { settings, runtime, http, consumers } = this;
    const management = clientOn(runtime, () => Promise.resolve());
    const parts = { name: settings.name, settings: settings.admin, runtime, management, http, consumers };
    return (this.madeAdmin ??= new Admin(parts));
  }

  /** Opens the probe port if one is configured, and the admin port if asked to. Returns sentences that say where. */
  async openAdmin(withDashboard: boolean): Promise<string[]> {
    const { admin, port, host } = this.settings;
    const lines: string[] = [];
    if (admin.probePort !== undefined) {
      lines.push(`Its health and metrics are at ${urlOf(host, await this.admin().openProbes(admin.probePort, host))}`);
    }
    if (withDashboard) lines.push(`Its dashboard is at ${urlOf(admin.host, await this.admin().open(port))}`);
    return lines;
  }

  /** Starts the schedules and consumers. */
  async startReceivers(): Promise<void> {
    for (const receiver of this.receivers) await receiver.start();
  }

  /** Stops the schedules and consumers. Workflows that they have started go on. */
  async stopReceivers(): Promise<void> {
    await Promise.all(this.receivers.map((receiver) => receiver.stop()));
  }

  /** Finishes requests, hands workflows over, and disconnects, all within the grace period. Safe to call twice. */
  stop(): Promise<void> {
    return (this.stopped ??= this.shutDown());
  }

  private async start(): Promise<void> {
    this.withdrawAsDefault = offerAsDefault(this.runtime);
    await prepareProcedures(this.runtime);
    await this.runtime.start();
    await this.startReceivers();
  }

  private async shutDown(): Promise<void> {
    const graceSeconds = this.settings.runtime.shutdownGraceSeconds;
    const startedAt = performance.now();
    this.madeAdmin?.beginDraining();
    // Running requests need their workflows, so these get half of the time before the hand-over begins. A request that
    // still waits then is answered with 503, and its workflow goes on elsewhere.
    const inputsClosed = Promise.all([
      this.stopReceivers(),
      ...this.listeners.map((listener) => listener.close(graceSeconds + 1)),
    ]);
    await within((graceSeconds * 1000) / 2, inputsClosed);
    await this.runtime.stop(Math.max(0, graceSeconds - (performance.now() - startedAt) / 1000));
    await inputsClosed;
    await this.madeAdmin?.close();
    this.withdrawAsDefault?.();
    await this.database.close();
  }
}
