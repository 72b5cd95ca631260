import { join } from 'node:path';
import type { Settings } from '../../app/config';
import { type OpenDatabase, openDatabase } from '../../app/database';
import { messageOf } from '../../errors';
import type { Logger } from '../../telemetry/logger';
import { Child } from './child';

type Embedded = Pick<Settings, 'database' | 'directory'>;

/** What the application's process reports. Only it knows its database, since its code may name one. */
export interface Serving {
  holdfastServing?: { embedded?: Embedded };
}

/** Keeps one process of the application running on the latest build, and its embedded database up in between. */
export class Restarter {
  private app?: Child;
  private typeReader?: Child;
  private database?: Promise<OpenDatabase | undefined>;
  private turn = Promise.resolve();
  private latest = 0;

  constructor(
    private readonly args: { openapi: string[]; start: string[] },
    private readonly logger: Logger,
  ) {}

  /** Gives up a restart that is under way, because its build is being replaced. */
  cancel(): void {
    this.latest++;
    void this.typeReader?.stop();
  }

  /** Regenerates the OpenAPI types, and then replaces the running application. */
  restart(): void {
    this.cancel();
    const mine = this.latest;
    this.turn = this.turn.then(async () => {
      if (mine !== this.latest) return;
      const warnings = await this.regenerateTypes();
      if (mine !== this.latest) return;
      await this.stopApp();
      if (mine === this.latest) this.startApp(warnings);
    });
  }

  /** Stops the application, and then the database unless another process uses it. */
  async stop(): Promise<void> {
    this.cancel();
    await this.turn;
    await this.stopApp();
    await (await this.database)?.close();
  }

  private async regenerateTypes(): Promise<string> {
    const command = [join(__dirname, '..', 'main.js'), 'openapi', '--types-only', ...this.args.openapi];
    this.typeReader = new Child(command, ['ignore', 'ignore', 'pipe']);
    let warnings = '';
    this.typeReader.process.stderr?.setEncoding('utf8').on('data', (text: string) => (warnings += text));
    await this.typeReader.ended;
    return warnings;
  }

  private startApp(typeWarnings: string): void {
    const command = ['--enable-source-maps', join(__dirname, 'serve.js'), ...this.args.start];
    const app = (this.app = new Child(command, ['ignore', 'inherit', 'inherit', 'ipc']));
    app.process.on('message', (message: Serving | null) => {
      if (!message?.holdfastServing || this.app !== app) return;
      // Only now, because an application that cannot load fails both steps with the same error.
      process.stderr.write(typeWarnings);
      const { embedded } = message.holdfastServing;
      if (embedded) this.database ??= this.hold(embedded);
    });
    void app.ended.then((how) => {
      if (this.app === app) console.log(`The application ended with ${how}. It starts again at the next change.`);
    });
  }

  private async stopApp(): Promise<void> {
    const { app } = this;
    this.app = undefined;
    await this.database;
    await app?.stop();
  }

  private hold(embedded: Embedded): Promise<OpenDatabase | undefined> {
    return openDatabase(embedded, this.logger).catch((error: unknown) => {
      this.logger.warn(`The database will restart with the application: ${messageOf(error)}`);
      return undefined;
    });
  }
}
