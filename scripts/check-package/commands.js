const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { delimiter, dirname } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

const PATIENCE_MS = 300_000;

/** A user's environment: nothing of this checkout, of the npm that runs this check, or of the developer's database. */
function environment(node) {
  const foreign =
    /^(npm_(package|lifecycle|config_(local_prefix|ignore_scripts)).*|NODE_(PATH|ENV)|DATABASE_URL|PORT|HOST)$/i;
  const kept = Object.entries(process.env).filter(([name]) => !foreign.test(name));
  const path = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  return { ...Object.fromEntries(kept), PATH: [dirname(node), ...path].join(delimiter) };
}

/** Runs a command and gives its output, which is shown only if it fails. `node` is the Node that it finds. */
function run([command, ...args], cwd, node = process.execPath) {
  const options = { cwd, env: environment(node), encoding: 'utf8', timeout: PATIENCE_MS };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (status === 0) return stdout;
  throw new Error(`"${command} ${args.join(' ')}" failed in ${cwd}:\n${error?.message ?? ''}${stdout}${stderr}`);
}

/** Runs a server while `use` does, then stops it as Ctrl-C would. `use` gets a function that waits for new output. */
async function whileRunning([command, ...args], cwd, node, use) {
  const server = spawn(command, args, { cwd, env: environment(node), stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(server, 'exit');
  let [output, read] = ['', 0];
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (chunk) => (output += chunk));
  try {
    await use(async (pattern) => {
      for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(50)) {
        const match = pattern.exec(output.slice(read));
        if (match) return ((read += match.index + match[0].length), match);
        if (server.exitCode !== null || server.signalCode !== null) break;
      }
      throw new Error(`"${args.join(' ')}" did not print ${pattern}:\n${output}`);
    });
  } finally {
    server.kill('SIGINT');
    await exited;
  }
  if (server.exitCode !== 0) throw new Error(`"${args.join(' ')}" did not stop cleanly:\n${output}`);
}

/** Runs one named part of the check, and prints how long it took. */
async function part(title, work) {
  const start = performance.now();
  const result = await work();
  console.log(`ok  ${title} (${Math.round((performance.now() - start) / 1000)} s)`);
  return result;
}

module.exports = { part, run, whileRunning };
