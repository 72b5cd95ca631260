const { fork } = require('node:child_process');
const { once } = require('node:events');

/** Runs a script that calls `serve` in a process of its own, gives `use` a `call(name, ...args)`, and kills it afterwards. */
async function withChild(file, env, use, execPath = process.execPath) {
  const execArgv = ['--expose-gc', ...process.execArgv];
  const child = fork(file, { env: { ...process.env, ...env }, execArgv, execPath });
  const exited = once(child, 'exit');
  const pending = new Map();
  let nextID = 0;
  child.on('message', ({ id, result, error }) => {
    const { resolve, reject } = pending.get(id);
    pending.delete(id);
    if (error) reject(new Error(error));
    else resolve(result);
  });
  child.on('exit', (code) => pending.forEach(({ reject }) => reject(new Error(`${file} ended with code ${code}.`))));
  const call = (name, ...args) =>
    new Promise((resolve, reject) => {
      pending.set(nextID, { resolve, reject });
      child.send({ id: nextID++, name, args });
    });
  try {
    return await use(call);
  } finally {
    if (child.connected) child.disconnect();
    await exited;
  }
}

/** Answers a parent's calls with these functions, until the parent is done. */
function serve(functions) {
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ id, name, args }) => {
    try {
      process.send({ id, result: await functions[name](...args) });
    } catch (error) {
      process.send({ id, error: error.stack ?? String(error) });
    }
  });
}

module.exports = { serve, withChild };
