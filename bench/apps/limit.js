// The limit: only the five durable writes of a three-step workflow, grouped, each committed before the next is made,
// and the last four fenced by the owner's epoch. It has no text IDs, timestamps, retries, recovery or queues.
const assert = require('node:assert/strict');
const { Client } = require('pg');
const { threeStepCalls } = require('../lib/callers');
const { serve } = require('../lib/child');
const { query } = require('../lib/postgres');

const CONNECTIONS = 2;
/** A batch of this size is shared among the idle connections, so that Node and Postgres work at the same time. */
const WORTH_SPLITTING = 32;
const EPOCH = 1;

// The free space lets the end of a workflow update its row in place, without touching the index.
const TABLES = `
  create table if not exists workflows (id bigint primary key, epoch integer not null, input text not null, output text)
    with (fillfactor = 50);
  create table if not exists steps (id bigint, position integer, output text not null, primary key (id, position))`;
const SESSION = `set plan_cache_mode = force_generic_plan; set jit = off;
  set enable_seqscan = off; set enable_bitmapscan = off; set enable_hashjoin = off; set enable_mergejoin = off`;

const START = {
  name: 'start',
  types: ['bigint', 'integer', 'text'],
  sql: (rows) => `insert into workflows (id, epoch, input) select * from ${rows} x`,
};
const CHECKPOINT = {
  name: 'checkpoint',
  types: ['bigint', 'integer', 'integer', 'text'],
  // The lock keeps a new owner from raising the epoch until this has committed.
  sql: (rows) => `insert into steps select x.id, x.position, x.output from ${rows} x (id, epoch, position, output)
    join workflows w on w.id = x.id and w.epoch = x.epoch for share of w`,
};
const END = {
  name: 'finish',
  types: ['bigint', 'integer', 'text'],
  sql: (rows) => `update workflows w set output = x.output from ${rows} x (id, epoch, output)
    where w.id = x.id and w.epoch = x.epoch`,
};
const KINDS = [START, CHECKPOINT, END];

/** One statement for these kinds of write, whose row count or only value is the number of rows written. */
function statementText(kinds, single) {
  let number = 0;
  const parts = kinds.map(({ types, sql }) => {
    const params = types.map((type) => `$${++number}::${type}${single ? '' : '[]'}`);
    return sql(single ? `(select ${params})` : `unnest(${params})`);
  });
  if (parts.length === 1) return parts[0];
  const counts = kinds.map(({ name }) => `(select count(*) from ${name})`);
  return `with ${kinds.map(({ name }, n) => `${name} as (${parts[n]} returning 1)`)} select ${counts.join(' + ')} as n`;
}

const texts = new Map();
const idle = [];
const waiting = [];
let scheduled = false;

function write(kind, ...row) {
  schedule();
  return new Promise((resolve) => waiting.push({ kind, row, resolve }));
}

function schedule() {
  if (!scheduled) setImmediate(flush);
  scheduled = true;
}

function flush() {
  scheduled = false;
  while (idle.length > 0 && waiting.length > 0) {
    const size = waiting.length < WORTH_SPLITTING ? waiting.length : Math.ceil(waiting.length / idle.length);
    // A failure is an unhandled rejection, which ends the run.
    void commit(idle.pop(), waiting.splice(0, size));
  }
}

async function commit(client, batch) {
  const single = batch.length === 1;
  const groups = KINDS.map((kind) => batch.filter((one) => one.kind === kind)).filter((group) => group.length > 0);
  const kinds = groups.map((group) => group[0].kind);
  const name = `${kinds.map((kind) => kind.name)} ${single}`;
  if (!texts.has(name)) texts.set(name, statementText(kinds, single));
  // For numbers and plain text, a JSON array is a Postgres array but for its brackets.
  const column = (group, index) => `{${JSON.stringify(group.map(({ row }) => row[index])).slice(1, -1)}}`;
  const values = single ? batch[0].row : groups.flatMap((group) => group[0].row.map((_, n) => column(group, n)));

  const { rows, rowCount } = await client.query({ name, text: texts.get(name), values });
  assert.equal(Number(rows[0]?.n ?? rowCount), batch.length, 'A fence refused a write.');
  idle.push(client);
  for (const { resolve } of batch) resolve();
  if (waiting.length > 0) schedule();
}

let lastID = 0;

async function threeSteps(n) {
  const id = ++lastID;
  await write(START, id, EPOCH, JSON.stringify(n));
  for (let position = 0; position < 3; position++) await write(CHECKPOINT, id, EPOCH, position, JSON.stringify(++n));
  await write(END, id, EPOCH, JSON.stringify(n));
  return n;
}

async function launch() {
  while (idle.length < CONNECTIONS) {
    const client = new Client(process.env.BENCH_URL);
    await client.connect();
    await client.query(SESSION);
    idle.push(client);
  }
  await idle[0].query(TABLES);
}

/** The results never came from the database, so it is asked whether it has them all. */
async function checkStored() {
  const rows = await query(
    process.env.BENCH_URL,
    `select
    (select count(*)::int from workflows where output::int = input::int + 3) as workflows,
    (select count(*)::int from steps s join workflows w using (id) where s.output::int = input::int + position + 1) as steps`,
  );
  assert.deepEqual(rows, [{ workflows: lastID, steps: 3 * lastID }]);
}

const calls = threeStepCalls(threeSteps);

serve({
  launch,
  ...calls,
  async run(callers, seconds) {
    const result = await calls.run(callers, seconds);
    await checkStored();
    return result;
  },
});
