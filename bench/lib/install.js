const { spawnSync } = require('node:child_process');
const { existsSync, lstatSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

/** Runs a command to its end on this terminal, and throws if it fails. */
function runCommand(command, args, options) {
  const shell = command === 'npm' && process.platform === 'win32';
  const { status, signal, error } = spawnSync(command, args, { stdio: 'inherit', shell, ...options });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? signal ?? status}`);
}

/** Whether the package in `directory` has its dependencies at their locked versions. */
function isInstalled(directory) {
  const { packages } = readJson(join(directory, 'package-lock.json'));
  return Object.keys(packages[''].dependencies).every((name) => {
    const manifest = join(directory, 'node_modules', name, 'package.json');
    return existsSync(manifest) && readJson(manifest).version === packages[`node_modules/${name}`].version;
  });
}

/** Installs what is missing. No install script runs, so no package can report that it was installed. */
function install(directory) {
  if (isInstalled(directory)) return;
  // Installing empties node_modules first, which must not happen to one that is shared.
  if (lstatSync(join(directory, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink()) {
    throw new Error(`${directory}/node_modules is a link, and lacks dependencies. Install them where it points.`);
  }
  runCommand('npm', ['ci', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: directory });
}

module.exports = { install, isInstalled, runCommand };
