import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { expect, test, vi } from '../support/fixtures.ts';
import { createClone, run, SLOW_MS } from './workspace.ts';

vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

const copy = await createClone();
afterAll(copy.remove);

const read = (path) => readFile(join(copy.clone, path), 'utf8');

test('npm start installs, builds and gives the tour, and changes no tracked file', async () => {
  const tour = await run(copy.clone, ['npm', 'start']);

  expect(tour.match(/^ {2}\w+: .*/gm)).toEqual([
    '  http:  200  Hello from a server',
    '  https: 200  Hello from a server',
    '  file:  200  MIT License',
    '  data:  200  Hello from a URL',
    '  memo:  200  Hello from a plugin',
  ]);
  expect(tour).toMatch(/NOT_FOUND {2}file:.*\n {2}NOT_FOUND {2}memo:missing\n/);
  expect(await run(copy.clone, ['git', 'status', '--porcelain'])).toBe('');
});

test('npm start -- URL is the command, with paths from where the user is', async ({ serve }) => {
  const server = await serve([{ body: 'saved' }, { body: 'shown' }, { status: 404 }]);
  const start = ['npm', 'start', '--silent', '--'];

  expect(await run(join(copy.clone, 'examples'), [...start, '-o', 'out.txt', server.url, server.url])).toBe('shown');
  expect(await read('examples/out.txt')).toBe('saved');
  await expect(run(copy.clone, [...start, server.url])).rejects.toMatchObject({ code: 22 });
});

test('a release packs no bundle, and puts package.json back even when it fails', async () => {
  const before = await read('package.json');
  const unbundled = ['node', 'scripts/unbundled.js'];

  const [{ bundled, files }] = JSON.parse(await run(copy.clone, [...unbundled, 'npm', 'pack', '--dry-run', '--json']));
  await expect(run(copy.clone, [...unbundled, 'exit', '3'])).rejects.toMatchObject({ code: 3 });

  expect(bundled).toEqual([]);
  expect(files.map(({ path }) => path)).toContain('dist/command/main.js');
  expect(await read('package.json')).toBe(before);
});

test('a change to one package gives all of them, the root included, one new version', async () => {
  const before = JSON.parse(await read('package.json')).version;
  await writeFile(join(copy.clone, '.changeset/test.md'), "---\n'@netyard/data': major\n---\n\nA change.\n");

  await run(copy.clone, ['npm', 'run', 'build']);
  await run(copy.clone, ['npm', 'run', 'release:version']);

  const version = `${Number.parseInt(before, 10) + 1}.0.0`;
  const locked = Object.entries(JSON.parse(await read('package-lock.json')).packages);
  const ours = locked.filter(([folder]) => !folder.includes('node_modules/'));
  expect(ours.map(([folder]) => folder)).toEqual(expect.arrayContaining(['', 'core', 'plugins/http']));
  for (const [folder, entry] of ours) {
    const manifest = JSON.parse(await read(join(folder, 'package.json')));
    expect([manifest.version, entry.version], folder).toEqual([version, version]);
  }
  expect(await run(copy.clone, ['npm', 'start', '--silent', '--', '--version'])).toBe(`netyard ${version}\n`);
});
