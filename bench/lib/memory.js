const { execFileSync } = require('node:child_process');
const { readFileSync } = require('node:fs');

/** The most memory that a process has had resident, in MiB. Outside Linux, what it has now. */
function peakMegabytes(pid) {
  // Not resourceUsage().maxRSS: a child inherits that from its parent.
  if (process.platform === 'linux') return /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
  if (pid === process.pid) return process.memoryUsage.rss() / 2 ** 20;
  return execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' }) / 1024;
}

module.exports = { peakMegabytes };
