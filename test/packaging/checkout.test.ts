// What a user gets from the repository, with none of our packages in a registry.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { STANDARD, test } from './peers.ts';
import { WAYS } from './ways.ts';
import { createWorkspace } from './workspace.ts';

const { folder: temporary, clone, run, createProject, checkTypes, remove } = await createWorkspace();
afterAll(remove);

const read = (path) => readFile(join(clone, path), 'utf8');

test('npm start installs, builds and gives the tour, and changes no tracked file', async () => {
  const tour = await run(clone, ['npm', 'start']);

  expect(tour.match(/^ {2}\w+: .*/gm)).toEqual([
    '  http:  200  Hello from a server',
    '  https: 200  Hello from a server',
    '  file:  200  MIT License',
    '  data:  200  Hello from a URL',
    '  memo:  200  Hello from a plugin',
    ...['tcp:  ', 'tls:  ', 'unix: ', 'ws:   ', 'wss:  '].map((scheme) => `  ${scheme} Hello over a channel`),
    '  udp:   Hello in a datagram',
  ]);
  expect(tour).toMatch(/NOT_FOUND {2}file:.*\n {2}NOT_FOUND {2}memo:missing\n/);
  expect(await run(clone, ['git', 'status', '--porcelain'])).toBe('');
});

test('npm start -- URL is the command, with paths from where the user is', async ({ serve }) => {
  const server = await serve([{ body: 'saved' }, { body: 'shown' }, { status: 404 }]);
  const start = ['npm', 'start', '--silent', '--'];

  expect(await run(join(clone, 'examples'), [...start, '-o', 'out.txt', server.url, server.url])).toBe('shown');
  expect(await read('examples/out.txt')).toBe('saved');
  await expect(run(clone, [...start, '--fail', server.url])).rejects.toMatchObject({ code: 22 });
});

test('a release that fails puts package.json back', async () => {
  const before = await read('package.json');

  await expect(run(clone, ['node', 'scripts/unbundled.js', 'exit', '3'])).rejects.toMatchObject({ code: 3 });

  expect(await read('package.json')).toBe(before);
});

async function expectLibrary(project, way, { peers, folder }) {
  const command = await WAYS[way](project, 'netyard-alone', folder);
  expect(await run(folder, [...command, JSON.stringify(peers.urls)], peers.variables)).toBe(`${STANDARD}\n`);
}

async function expectCommand(project, { urls, variables }) {
  const command = ['node_modules/.bin/netyard', '--compressed', urls.http, urls.https, urls.file, 'data:,data:'];
  expect(await run(project, command, variables)).toBe('http:https:file:data:');
}

describe('the tarball', () => {
  let project = '';
  beforeAll(async () => {
    const [{ filename }] = JSON.parse(await run(clone, ['npm', 'pack', '--json', '--pack-destination=..']));
    project = await createProject('from-tarball', [join(temporary, filename)]);
  });

  test.for(Object.keys(WAYS))('runs %s', (way, { peers, folder }) => expectLibrary(project, way, { peers, folder }));

  test('runs as a command', ({ peers }) => expectCommand(project, peers));

  test('has types that a strict project accepts', async () => {
    expect(await checkTypes(project, ['netyard-alone.mts'])).toBe('');
  });

  test('holds the build and its licence, and no sources or tests', async () => {
    const names = await readdir(join(project, 'node_modules/netyard'));

    expect(names.filter((name) => !name.endsWith('.md'))).toEqual(['LICENSE', 'dist', 'node_modules', 'package.json']);
  });
});

test('a git URL installs, and runs as a library and as a command', async ({ peers, folder }) => {
  const project = await createProject('from-git', [`git+${pathToFileURL(clone)}`]);

  await expectLibrary(project, 'from import', { peers, folder });
  await expectCommand(project, peers);
});
