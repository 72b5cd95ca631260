import { DBOS, PostApi } from 'holdfast';

/** A way to make the bank store a value of any size. */
export class Statements {
  /** Tells how a step with a result of this many bytes ended. */
  @PostApi('/statement')
  @DBOS.workflow()
  static async statement(bytes: number): Promise<{ refusal?: string }> {
    try {
      await DBOS.runStep(() => 'x'.repeat(bytes), { name: 'print' });
      return {};
    } catch (error) {
      return { refusal: (error as Error).message };
    }
  }
}
