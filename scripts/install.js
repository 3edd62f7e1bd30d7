// Installs the dependencies, unless node_modules already holds what the lockfile names.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { lockedPackages, root, runQuietly } from './workspace.js';

/** npm hands its own flags down to scripts, so those of `npm pack --dry-run` or `npm install -g` must be undone. */
const FLAGS = '--include=dev --global=false --dry-run=false --package-lock-only=false --loglevel=error';

/**
 * @param {[folder: string, locked: import('./workspace.js').LockedPackage]} entry
 * @returns {boolean}
 */
function isInPlace([folder, { version, optional, link }]) {
  const manifest = join(root, folder, 'package.json');
  if (!existsSync(manifest)) return optional === true;
  const isOurs = link || !folder.includes('node_modules/');
  return isOurs || JSON.parse(readFileSync(manifest, 'utf8')).version === version;
}

if (!lockedPackages().every(isInPlace)) {
  // Without --ignore-scripts, `prepare` would start this script again.
  runQuietly(`npm install --no-save --ignore-scripts --no-audit --no-fund --no-update-notifier ${FLAGS}`);
}
