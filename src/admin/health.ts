import type { ConsumerHealth } from '../kafka/health';
import type { Database } from '../runtime/store/database';
import { Session } from '../runtime/store/session';
import { within } from '../runtime/timing/within';

/** Under the second that Kubernetes gives a probe by default. */
const PROBE_MS = 800;

/** Whether this process can do its work, and if not, why. */
export interface Readiness {
  ready: boolean;
  database: boolean;
  draining: boolean;
  consumers: Pick<ConsumerHealth, 'name' | 'state' | 'ready'>[];
}

/** The state of this process. It asks the database on a connection of its own, as the engine's wait out an outage. */
export class Health {
  draining = false;
  private readonly session: Session;
  private probe?: Promise<boolean>;

  constructor(
    private readonly database: Database,
    readonly consumers: () => ConsumerHealth[],
  ) {
    this.session = new Session(database.config, () => Promise.resolve());
  }

  /** Whether the database answers now, and the engine's own latest statement got through. */
  async databaseAnswers(patienceMs = PROBE_MS): Promise<boolean> {
    const probe = (this.probe ??= this.session
      .query('select')
      .then(
        () => true,
        () => false,
      )
      .finally(() => (this.probe = undefined)));
    return (await within(patienceMs, probe)) && (await probe) && this.database.reachable;
  }

  async readiness(): Promise<Readiness> {
    const database = await this.databaseAnswers();
    const consumers = this.consumers().map(({ name, state, ready }) => ({ name, state, ready }));
    const { draining } = this;
    return { ready: database && !draining && consumers.every(({ ready }) => ready), database, draining, consumers };
  }

  close(): void {
    this.session.close();
  }
}
