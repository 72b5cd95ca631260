import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useApp } from '../engine/app';
import { dumpSchema } from '../fixtures/storage/dump';
import { projectRoot } from '../support';

const app = useApp();
const path = join(projectRoot, 'api', 'schema.sql');
const HEADER = `-- What the migrations in src/runtime/store/migrations make. "npm run schema:update" writes this file.
-- docs/architecture.md has a map of the tables.

`;

test('api/schema.sql is what the migrations make', async () => {
  const dump = HEADER + (await dumpSchema(app.db.query));
  if (process.argv.includes('--updateSnapshot')) writeFileSync(path, dump);
  expect(readFileSync(path, 'utf8')).toBe(dump);
});
