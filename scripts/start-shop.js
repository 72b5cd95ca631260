// `npm start`: `holdfast start` for the example shop, with its options, followed by something to try.
const { spawnSync } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { join } = require('node:path');
const { runCommandLine } = require('../dist/src/cli/program');
const { loadTypes } = require('../dist/src/http/openapi/types-file');

const shop = join(__dirname, '..', 'examples', 'shop');

function suggestOrder(url) {
  const headers = `-H 'Content-Type: application/json' -H 'Idempotency-Key: ${randomUUID()}'`;
  console.log('\nPlace an order. With the same key you get the same order again, also after a restart:\n');
  console.log(`  curl ${url}/orders ${headers} -d '{"sku":"book","quantity":1}'\n`);
}

// npm passes a signal on to its shell, and some shells then end without passing it on to this process.
const shell = process.ppid;
const orphanCheck = setInterval(() => {
  if (process.ppid === shell) return;
  clearInterval(orphanCheck);
  process.kill(process.pid, 'SIGTERM');
}, 200).unref();

// This gives /docs the types of the responses.
if (!loadTypes(shop).types) {
  const command = [require.resolve('../dist/src/cli/main'), 'openapi', '--types-only'];
  spawnSync(process.execPath, command, { cwd: shop, stdio: ['ignore', 'ignore', 'inherit'] });
}

runCommandLine(['start', '--appDir', shop, ...process.argv.slice(2)], { onServing: suggestOrder });
