import type { RequestListener } from 'node:http';
import type Router from '@koa/router';
import Koa, { type Middleware } from 'koa';
import { DBOSInitializationError, messageOf } from '../errors';
import { type Listener, listen } from '../http/listener';
import type { HttpApp } from '../http/server';
import type { KafkaConsumers } from '../kafka/consumers';
import type { Runtime } from '../runtime/runtime';
import { answerAll } from './answers';
import { apiRoutes } from './api/routes';
import { Census } from './census';
import { refuseForeigners } from './guards';
import { Health } from './health';
import type { Management } from './management';
import { pageRoutes } from './pages';
import { probeRoutes } from './probes';
import type { AdminSettings } from './settings';

/** What an application hands to its admin port. */
export interface AdminParts {
  name: string;
  settings: AdminSettings;
  runtime: Runtime;
  management: Management;
  http: HttpApp;
  consumers: KafkaConsumers;
}

/** The dashboard, its API, health and metrics of one process. It measures from when it is made. */
export class Admin {
  /** Answers all that the admin port does. */
  readonly requestListener: RequestListener;
  private readonly health: Health;
  private readonly census: Census;
  private readonly probes: Router;
  private readonly listeners: Listener[] = [];

  constructor(private readonly parts: AdminParts) {
    const { runtime, http, consumers, settings } = parts;
    const health = (this.health = new Health(runtime.database, () => consumers.health()));
    const census = (this.census = new Census(runtime.database));
    this.probes = probeRoutes(runtime, http, health, census);
    const routers = [this.probes, pageRoutes(), apiRoutes({ ...parts, health, census })];
    this.requestListener = this.serve(routers, refuseForeigners(settings));
  }

  /** Opens the admin port and returns it. Unless one is configured it is the next after `appPort`, or any free one. */
  async open(appPort: number): Promise<number> {
    const { settings, runtime } = this.parts;
    const at = (port: number): Promise<number> => this.bind('admin.port', this.requestListener, port, settings.host);
    // A large backlog is then counted by the time that someone looks.
    void this.census.backlog.refresh();
    if (settings.port !== undefined) return at(settings.port);
    if (appPort === 0 || appPort === 65535) return at(0);
    try {
      return await at(appPort + 1);
    } catch {
      const port = await at(0);
      runtime.logger.warn(
        `Port ${appPort + 1} is not free, so the admin port is ${port}. Set admin.port to choose it.`,
      );
      return port;
    }
  }

  /** Opens a port with only /healthz, /readyz and /metrics, under any host name, and returns it. */
  openProbes(port: number, host: string | undefined): Promise<number> {
    return this.bind('admin.probePort', this.serve([this.probes]), port, host);
  }

  /** From now on the process reports that it is not ready. */
  beginDraining(): void {
    this.health.draining = true;
  }

  async close(): Promise<void> {
    this.health.close();
    await Promise.all(this.listeners.map((listener) => listener.close(1)));
  }

  private serve(routers: Router[], ...guards: Middleware[]): RequestListener {
    const { logger } = this.parts.runtime;
    const app = new Koa().use(answerAll(logger));
    for (const guard of guards) app.use(guard);
    for (const router of routers) app.use(router.routes()).use(router.allowedMethods());
    app.on('error', (error) => logger.debug('An answer on the admin port could not be sent in full', { error }));
    const handle = app.callback();
    return (request, response) => void handle(request, response);
  }

  private async bind(setting: string, answer: RequestListener, port: number, host?: string): Promise<number> {
    try {
      const listener = await listen(answer, { port, host });
      this.listeners.push(listener);
      return listener.port;
    } catch (cause) {
      throw new DBOSInitializationError(`${setting}: ${messageOf(cause)}`, { cause });
    }
  }
}
