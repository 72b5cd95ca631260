import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DBOSError, messageOf } from '../../errors';
import { ownManifest, PACKAGE_ROOT } from '../own-package';

/**
 * A tarball of the package that is running. The name `holdfast` in the registry is someone else's, and the tarball,
 * clone or cache that this package came from may be gone tomorrow, so a new application gets a copy of its own.
 */
export function packSelf(): Buffer {
  const manifest = ownManifest();
  // Some versions of npm run `prepare` despite --ignore-scripts, so they are given a copy without scripts.
  const copy = mkdtempSync(join(tmpdir(), 'holdfast-pack-'));
  try {
    for (const path of [...manifest.files, 'README.md', 'LICENSE']) {
      if (existsSync(join(PACKAGE_ROOT, path))) cpSync(join(PACKAGE_ROOT, path), join(copy, path), { recursive: true });
    }
    writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
    execSync('npm pack . --pack-destination=. --offline --no-update-notifier --loglevel=error', {
      cwd: copy,
      stdio: 'pipe',
    });
    return readFileSync(join(copy, `holdfast-${manifest.version}.tgz`));
  } catch (error) {
    throw new DBOSError(`Nothing was written: "holdfast init" needs npm to copy Holdfast. ${messageOf(error)}`);
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
