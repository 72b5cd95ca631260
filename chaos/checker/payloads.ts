import type { TestDatabase } from '../../test/support/database';
import { post } from '../load/http';
import { report, type Violations } from '../rig/command';

const MB = 2 ** 20;
/** The defaults of `http.maxBodyBytes` and `maxPayloadBytes`. */
const [BODY_LIMIT, PAYLOAD_LIMIT] = [MB, 16 * MB];

/** What is just under a limit is taken, and what is just over it is refused in words that name the limit. */
export async function checkPayloads(port: number, database: TestDatabase, violations: Violations): Promise<void> {
  const ask = (key: string, body: object) => post(port, { path: '/statement', key, body, waits: true }, 60_000);
  const expect = (holds: boolean, detail: string): void => {
    if (!holds) violations.add('oversized payloads are refused clearly', detail);
  };

  const fitting = await ask('fits', { bytes: PAYLOAD_LIMIT - 100, padding: 'x'.repeat(BODY_LIMIT - 100) });
  expect(fitting.text === '{}', `a body and a result within the limits got ${fitting.status} ${fitting.text}`);

  const body = await ask('large-body', { bytes: 0, padding: 'x'.repeat(BODY_LIMIT) });
  expect(body.status === 413 && body.text.includes(String(BODY_LIMIT)), `a large body got ${body.status} ${body.text}`);
  const stored = await database.query(`select from holdfast.workflow_status where workflow_id = 'large-body'`);
  expect(stored.length === 0, 'a refused body started a workflow');
  report('Large body', body.text);

  const result = await ask('large-result', { bytes: PAYLOAD_LIMIT + 1 });
  expect(result.text.includes('maxPayloadBytes'), `a large result got ${result.status} ${result.text}`);
  report('Large value', result.text);
}
