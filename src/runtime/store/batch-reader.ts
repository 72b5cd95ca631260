import type { Database, Statement } from './database';

const MOST_PER_STATEMENT = 1000;

interface Request<Query, Row> {
  query: Query;
  resolve(rows: Row[]): void;
  reject(error: unknown): void;
}

/**
 * Answers all look-ups of one kind from one turn of the event loop with one statement, which begins after each of them
 * was asked. The statement takes a JSON list of the queries, each with its number `n`, and gives rows with that `n`.
 */
export class BatchReader<Query extends object, Row> {
  private waiting: Request<Query, Row>[] = [];
  private busy = false;

  constructor(
    private readonly database: Database,
    private readonly statement: Statement,
    private readonly mostPerStatement = MOST_PER_STATEMENT,
  ) {}

  read(query: Query): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ query, resolve, reject });
      if (this.busy) return;
      this.busy = true;
      setImmediate(() => void this.drain());
    });
  }

  private async drain(): Promise<void> {
    while (this.waiting.length > 0) {
      const batch = this.waiting.splice(0, this.mostPerStatement);
      try {
        const queries = JSON.stringify(batch.map(({ query }, n) => ({ ...query, n })));
        const answers = batch.map((): Row[] => []);
        for (const row of await this.database.run<Row & { n: number }>(this.statement, [queries]))
          answers[row.n]?.push(row);
        batch.forEach((request, n) => request.resolve(answers[n] as Row[]));
      } catch (error) {
        for (const request of batch) request.reject(error);
      }
    }
    this.busy = false;
  }
}
