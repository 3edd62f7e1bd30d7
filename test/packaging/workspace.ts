import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdir, mkdtemp, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { root } from '../../scripts/workspace.js';
import { startRegistry } from './registry.ts';

export const tool = (name) => join(root, 'node_modules/.bin', name);
export const readJson = async (...parts) => JSON.parse(await readFile(join(...parts), 'utf8'));

/** What a new shell would have: nothing that leads back to this checkout, or to the user's registry. */
function freshEnvironment(folder) {
  const leadsBack = /^(npm_|INIT_CWD$|NODE_(PATH|ENV)$|GIT_|VITEST|(http|https|all)_proxy$)/i;
  const kept = Object.entries(process.env).filter(([name]) => !leadsBack.test(name));
  const folders = process.env.PATH.split(delimiter).filter((path) => !path.endsWith(join('node_modules', '.bin')));
  return {
    ...Object.fromEntries(kept),
    PATH: folders.join(delimiter),
    npm_config_userconfig: join(folder, 'npmrc'),
    npm_config_globalconfig: join(folder, 'no-npmrc'),
    GIT_AUTHOR_NAME: 'netyard',
    GIT_AUTHOR_EMAIL: 'netyard@localhost',
    GIT_COMMITTER_NAME: 'netyard',
    GIT_COMMITTER_EMAIL: 'netyard@localhost',
    GIT_CONFIG_GLOBAL: join(folder, 'no-gitconfig'),
  };
}

function npmSettings(folder, { url }) {
  const login = `${url.slice('http:'.length)}:_authToken=test`;
  const places = [`registry=${url}`, `cache=${join(folder, 'npm-cache')}`];
  return [...places, login, 'audit=false', 'update-notifier=false', 'fetch-retries=0'].join('\n');
}

/** Makes a repository of the files that git does not ignore, as they are now. */
async function copyCheckout(clone, run) {
  const listing = await run(root, ['git', '-c', 'safe.directory=*', 'ls-files', '-z', '-co', '--exclude-standard']);
  const present = listing.split('\0').filter((path) => path !== '' && existsSync(join(root, path)));
  await Promise.all(present.map((path) => cp(join(root, path), join(clone, path))));

  // The registry's archives are not the original ones, byte for byte.
  const lockfile = await readJson(clone, 'package-lock.json');
  for (const locked of Object.values(lockfile.packages)) delete locked.integrity;
  await writeFile(join(clone, 'package-lock.json'), `${JSON.stringify(lockfile, null, 2)}\n`);

  await run(clone, ['git', 'init', '--initial-branch=main']);
  await run(clone, ['git', 'add', '.']);
  await run(clone, ['git', 'commit', '--quiet', '--message=Copy the checkout']);
}

/**
 * A temporary folder with a `clone` of this checkout, and an npm that knows only a `registry` of its own. Packing and
 * releasing write to their folder, and other tests are using this checkout.
 */
export async function createWorkspace() {
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'netyard-packaging-')));
  const clone = join(folder, 'clone');
  const registry = await startRegistry();
  await writeFile(join(folder, 'npmrc'), npmSettings(folder, registry));

  /** Runs a program and gives its standard output. If it fails, the error has all that it wrote. */
  function run(cwd, [program, ...args], variables = {}) {
    return new Promise((resolve, reject) => {
      execFile(program, args, { cwd, env: { ...freshEnvironment(folder), ...variables } }, (error, stdout) => {
        if (error) reject(Object.assign(error, { message: `${error.message}\n${stdout}` }));
        else resolve(stdout);
      });
    });
  }

  /** A new project that has installed the given packages, and holds the files of programs/. */
  async function createProject(name, specifiers) {
    const project = join(folder, name);
    await mkdir(project);
    await writeFile(join(project, 'package.json'), '{ "private": true }');
    await cp(new URL('programs', import.meta.url), project, { recursive: true });
    await run(project, ['npm', 'install', ...specifiers]);
    return project;
  }

  /** Gives tsc's complaints about a strict project, the declarations of its packages included. */
  function checkTypes(cwd, files) {
    const strict = ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2023'];
    const nodeTypes = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')];
    return run(cwd, [tool('tsc'), ...strict, ...nodeTypes, ...files]);
  }

  async function remove() {
    await registry.close();
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  await copyCheckout(clone, run);
  return { folder, clone, registry, run, createProject, checkTypes, remove };
}
