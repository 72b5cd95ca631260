import { DBOS } from 'holdfast';
import { until } from '../support';
import { startScript, useApp } from './app';

const HOUR = 3_600_000;
const app = useApp();
const trueNow = Date.now;
afterEach(() => void (Date.now = trueNow));

test.each([HOUR, -HOUR])(
  'a sleep that begins just after the wall clock jumped by %d ms keeps its length',
  async (jump) => {
    const { workflowID } = await startScript(() => {
      Date.now = () => trueNow() + jump;
      return DBOS.sleepms('10min');
    });
    const sql = `select round((wake_ms / 1000.0 - extract(epoch from now())) / 60)::int as minutes
    from holdfast.steps join holdfast.workflows using (key) where id = $1`;
    expect(await until(async () => (await app.db.query(sql, [workflowID]))[0])).toEqual({ minutes: 10 });
  },
);
