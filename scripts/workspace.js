// These scripts run before anything is installed, so they are JavaScript and use only Node's own modules.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** @typedef {{ version?: string, optional?: boolean, link?: boolean }} LockedPackage */

/**
 * What the lockfile says belongs in each folder, the workspace's own packages included.
 * @returns {[folder: string, locked: LockedPackage][]}
 */
export function lockedPackages() {
  return Object.entries(JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8')).packages);
}

/**
 * Runs a tool in the root folder. Standard input and output belong to the program that runs afterwards, so the tool
 * gets neither. If it fails, what it printed goes to standard error and this process ends.
 * @param {string} commandLine
 * @param {Record<string, string>} [variables]
 * @returns {void}
 */
export function runQuietly(commandLine, variables = {}) {
  const { status, stdout, stderr, error } = spawnSync(commandLine, {
    cwd: root,
    env: { ...process.env, ...variables },
    shell: true,
    stdio: ['ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
  });
  if (status === 0) return;
  console.error(`${error?.message ?? stdout + stderr}\nThis failed: ${commandLine}`);
  process.exit(status ?? 1);
}

/**
 * The folders of the workspace's own packages, from the root, which is `''`.
 * @returns {string[]}
 */
export function packageFolders() {
  return lockedPackages()
    .map(([folder]) => folder)
    .filter((folder) => !folder.includes('node_modules/'));
}
