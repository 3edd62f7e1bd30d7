import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { afterAll, beforeAll } from 'vitest';
import { authority } from '../support/certificates.ts';
import { test as base, describe, expect, vi } from '../support/fixtures.ts';
import { createClone, root, run, SLOW_MS } from './workspace.ts';

vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

/** Valid as JavaScript and as TypeScript. It reaches every dependency that is loaded on first use. */
const PROGRAM = `
import { createDevelopmentAuthority, createManager } from 'netyard';
import * as testing from 'netyard/testing';

async function main() {
  const net = createManager();
  for (const url of process.argv.slice(2)) process.stdout.write(await net.get(url).text());
  await net.close();
  await createDevelopmentAuthority();
  if (Object.keys(testing).length === 0) throw new Error('netyard/testing is empty');
}

main();
`;
const BODIES = 'http https file data';

const test = base.extend({
  /** Runs a command line with one URL of each scheme after it. */
  fetchWith: async ({ serve, folder }, use) => {
    const plain = await serve({ headers: { 'content-encoding': 'gzip' }, body: gzipSync('http ') });
    const secure = await serve({ body: 'https ' }, { tls: true });
    await writeFile(join(folder, 'note.txt'), 'file ');
    await writeFile(join(folder, 'ca.pem'), authority.cert);
    const urls = [plain.url, secure.url, pathToFileURL(join(folder, 'note.txt')).href, 'data:,data'];
    await use((cwd, command) => run(cwd, [...command, ...urls], { NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem') }));
  },
});

const copy = await createClone();
afterAll(copy.remove);

async function installInNewProject(name, specifier) {
  const project = join(copy.folder, name);
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{ "private": true }');
  for (const extension of ['mjs', 'mts', 'ts']) await writeFile(join(project, `program.${extension}`), PROGRAM);
  await run(project, ['npm', 'install', specifier]);
  return project;
}

describe('the tarball', () => {
  let project = '';
  beforeAll(async () => {
    const [{ filename }] = JSON.parse(await run(copy.clone, ['npm', 'pack', '--json', '--pack-destination=..']));
    project = await installInNewProject('from-tarball', join(copy.folder, filename));
  });

  test('runs as a library', async ({ fetchWith }) => {
    expect(await fetchWith(project, ['node', 'program.mjs'])).toBe(BODIES);
  });

  test('runs as a command', async ({ fetchWith }) => {
    expect(await fetchWith(project, [join(project, 'node_modules/.bin/netyard')])).toBe(BODIES);
  });

  // The project declares no "type", so tsx takes its .ts file for CommonJS.
  test.for(['mts', 'ts'])('runs under tsx from a .%s file', async (extension, { fetchWith }) => {
    expect(await fetchWith(project, [join(root, 'node_modules/.bin/tsx'), `program.${extension}`])).toBe(BODIES);
  });

  test.for(['cjs', 'esm'])(
    'runs bundled by esbuild as %s, far from any node_modules',
    async (format, { fetchWith, folder }) => {
      const name = format === 'esm' ? 'bundle.mjs' : 'bundle.cjs';
      const options = { bundle: true, platform: 'node', format, logLevel: 'silent', outfile: join(folder, name) };
      const { warnings } = await build({ ...options, entryPoints: [join(project, 'program.mts')] });

      expect(warnings).toEqual([]);
      expect(await fetchWith(folder, ['node', name])).toBe(BODIES);
    },
  );

  test('has types that a strict project accepts', async () => {
    const strict = ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2023'];
    const nodeTypes = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')];

    expect(await run(project, [join(root, 'node_modules/.bin/tsc'), ...strict, ...nodeTypes, 'program.mts'])).toBe('');
  });

  test('holds the build and its licence, and no sources or tests', async () => {
    const names = await readdir(join(project, 'node_modules/netyard'));

    expect(names.filter((name) => !name.endsWith('.md'))).toEqual(['LICENSE', 'dist', 'node_modules', 'package.json']);
  });
});

test('a git URL installs, and runs as a library and as a command', async ({ fetchWith }) => {
  const project = await installInNewProject('from-git', `git+${pathToFileURL(copy.clone)}`);

  expect(await fetchWith(project, ['node', 'program.mjs'])).toBe(BODIES);
  expect(await fetchWith(project, [join(project, 'node_modules/.bin/netyard')])).toBe(BODIES);
});
