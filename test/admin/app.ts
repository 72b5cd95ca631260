import { DBOS, GetApi, LogMask, LogMasks, SkipLogging, type DBOSConfig } from 'holdfast';
import { freePort, until } from '../support';

/** What the outside world does to the test application. */
export const world = { cardWorks: false, reservations: 0 };

export class Shop {
  @DBOS.workflow()
  static async order(note: string) {
    await DBOS.runStep(async () => ++world.reservations, { name: 'reserve' });
    const charge = async () => {
      if (!world.cardWorks) throw new Error(`Declined: ${note}`);
      return 'paid';
    };
    return DBOS.runStep(charge, { name: 'charge', retriesAllowed: true, maxAttempts: 2, intervalSeconds: 0.001 });
  }

  @DBOS.workflow()
  static async awaitPayment() {
    return DBOS.recv('paid', 3600);
  }

  @DBOS.workflow()
  static async basket() {
    return (await DBOS.startWorkflow(Shop).order('in a basket')).getResult();
  }

  @DBOS.workflow()
  static async signUp(user: string, @SkipLogging password: string, @LogMask(LogMasks.HASH) card: { number: string }) {
    await DBOS.runStep(async () => ({ user, sent: `${password} and ${card.number}` }), { name: 'echo' });
    await DBOS.runStep(() => Promise.reject(new Error(`Weak: ${password}`)), { name: 'check' });
  }

  @DBOS.workflow()
  static async echo(value: unknown) {
    return value;
  }

  @DBOS.workflow()
  static async report(_at: Date, _context: unknown) {
    return 'reported';
  }

  @GetApi('/items/:id')
  static async item(_ctx: unknown, id: string) {
    return id;
  }
}

/** Launches the application with an admin port, and gives that port's address. */
export async function launch(databaseUrl: string, config: DBOSConfig = {}): Promise<string> {
  const port = await freePort();
  DBOS.setConfig({ name: 'shop', databaseUrl, logLevel: 'silent', ...config, admin: { port, ...config.admin } });
  await DBOS.launch();
  return `http://127.0.0.1:${port}`;
}

/** Runs an order to its failure at the step `charge`. */
export async function failOrder(workflowID: string, note = 'a note'): Promise<void> {
  world.cardWorks = false;
  const handle = await DBOS.startWorkflow(Shop, { workflowID }).order(note);
  await expect(handle.getResult()).rejects.toThrow();
}

/** Waits until a workflow has this status. */
export function reaches(workflowID: string, status: string): Promise<unknown> {
  return until(
    async () => (await DBOS.getWorkflowStatus(workflowID))?.status === status,
    `${workflowID} to be ${status}`,
  );
}
