import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdir, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Installing and building take seconds, and many times that on a busy machine. */
export const SLOW_MS = 600_000;

/** What a new shell would have: nothing that leads back to this checkout. */
function freshEnvironment() {
  const leadsBack = /^(npm_(package_|lifecycle_|config_local_prefix)|INIT_CWD$|NODE_(PATH|ENV)$|GIT_|VITEST)/;
  const kept = Object.entries(process.env).filter(([name]) => !leadsBack.test(name));
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.endsWith(join('node_modules', '.bin')));
  return {
    ...Object.fromEntries(kept),
    PATH: folders.join(delimiter),
    // No test reaches a registry. Installing this checkout has put all that is needed into npm's cache.
    npm_config_offline: 'true',
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
}

/** Runs a program and gives its standard output. If it fails, the error has all that it wrote. */
export function run(cwd, [program, ...args], variables = {}) {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env: { ...freshEnvironment(), ...variables } }, (error, stdout) => {
      if (error) reject(Object.assign(error, { message: `${error.message}\n${stdout}` }));
      else resolve(stdout);
    });
  });
}

/**
 * A temporary folder with a repository of the files that git does not ignore, as they are now. Packing and releasing
 * write to their folder, and other tests are using this checkout.
 */
export async function createClone() {
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'netyard-packaging-')));
  const clone = join(folder, 'clone');
  await mkdir(clone);
  const listing = await run(root, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  const present = listing.split('\0').filter((path) => path !== '' && existsSync(join(root, path)));
  await Promise.all(present.map((path) => cp(join(root, path), join(clone, path))));

  const git = ['git', '-c', 'user.name=netyard', '-c', 'user.email=netyard@localhost', '-c', 'commit.gpgsign=false'];
  await run(clone, [...git, 'init', '--initial-branch=main']);
  await run(clone, [...git, 'add', '.']);
  await run(clone, [...git, 'commit', '--quiet', '--no-verify', '--message=Copy the checkout']);
  return { folder, clone, remove: () => rm(folder, { recursive: true, force: true, maxRetries: 5 }) };
}
