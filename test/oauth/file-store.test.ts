import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstat, readdir, readFile, stat, symlink, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileStore } from '@netyard/oauth';
import { codeOf, expect, failure } from '../support/fixtures.ts';
import { EXPIRED, OLD, test } from './fixtures.ts';

const key = new Uint8Array(32).fill(7);
const sample = (name) => new URL(`samples/${name}.json`, import.meta.url);

test.for([
  ['format-1-passphrase', 'çay and biscuits'],
  ['format-1-key', key],
])('opens the sample %s', async ([name, key]) => {
  expect(await fileStore(sample(name), { key }).load()).toEqual({
    accessToken: 'sample-access',
    refreshToken: 'sample-refresh',
    issuedAt: 1_700_000_000_000,
    expiresAt: 1_700_003_600_000,
    scope: 'read write',
    extra: { user: 'zoë' },
  });
});

test('an account finds its tokens there, saves new ones for its owner alone, and removes them', async ({
  folder,
  setUp,
}) => {
  const path = join(folder, 'app', 'tokens.json');
  await fileStore(path, { key }).save(EXPIRED);
  const { account, call } = await setUp({ store: fileStore(path, { key }) });

  await call();

  expect((await fileStore(path, { key }).load()).refreshToken).toBe('new-refresh');
  const text = await readFile(path, 'utf8');
  expect(text + atob(JSON.parse(text).data)).not.toContain('new-refresh');
  expect((await stat(path)).mode & 0o777).toBe(0o600);
  await account.unlink();
  expect(await readdir(join(folder, 'app'))).toEqual([]);
});

const changed = (change) => (text) => JSON.stringify({ ...JSON.parse(text), ...change });

test.for([
  ['a wrong key', /key is wrong/, (text) => text, 'another key'],
  ['altered data', /altered/, changed({ data: 'AAAA' }), key],
  ['a short tag', /damaged/, changed({ tag: 'AAAAAA==' }), key],
  ['half a file', /damaged/, (text) => text.slice(0, 90), key],
  ['an empty file', /damaged/, () => '', key],
  ["another program's file", /no token file/, () => '{"token":"theirs"}', key],
  ['a later version', /version 2/, changed({ version: 2 }), key],
])('%s is a clear error, and the file is left alone', async ([, message, spoil, key], { folder, setUp }) => {
  const path = join(folder, 'tokens.json');
  const text = spoil(await readFile(sample('format-1-key'), 'utf8'));
  await writeFile(path, text);
  const store = fileStore(path, { key });

  for (const action of [() => setUp({ store }), () => store.save(OLD), () => store.clear()]) {
    expect(await failure(action())).toMatchObject({ code: 'BAD_CONTENT', message: expect.stringMatching(message) });
  }
  expect(await readFile(path, 'utf8')).toBe(text);
});

test('a key that is missing or of the wrong size is refused at once', () => {
  for (const key of [undefined, '', new Uint8Array(16)]) expect(() => fileStore('x', { key })).toThrow('32 bytes');
});

test('a path that cannot be used is IO_FAILED', async ({ folder }) => {
  await writeFile(join(folder, 'file'), '');

  expect(await codeOf(fileStore(join(folder, 'file', 'tokens.json'), { key }).save(OLD))).toBe('IO_FAILED');
});

test.for([false, true])('a symbolic link stays one (cleared first: %s)', async (clears, { folder }) => {
  const [real, link] = [join(folder, 'real'), join(folder, 'link')];
  await fileStore(real, { key }).save(EXPIRED);
  await symlink('real', link);
  if (clears) await fileStore(link, { key }).clear();

  await fileStore(link, { key }).save(OLD);

  expect([(await lstat(link)).isSymbolicLink(), await fileStore(real, { key }).load()]).toEqual([true, OLD]);
});

/** Saves tokens, and kills itself with SIGKILL when half of them are on the disk. */
const KILLED_WRITER = `
  import fs from 'node:fs';
  import { syncBuiltinESMExports } from 'node:module';
  import { fileStore } from '@netyard/oauth';
  const { writeFile } = fs.promises;
  fs.promises.writeFile = async (path, text, options) => {
    await writeFile(path, text.slice(0, text.length / 2), options);
    process.kill(process.pid, 'SIGKILL');
  };
  syncBuiltinESMExports();
  await fileStore(process.argv[1], { key: new Uint8Array(32).fill(7) }).save({ accessToken: 'new-access' });
`;

test('kill -9 during a write leaves the old tokens, and a later save tidies up', async ({ folder }) => {
  const path = join(folder, 'tokens.json');
  const store = fileStore(path, { key });
  await store.save(OLD);

  const cwd = new URL('../..', import.meta.url);
  const writer = spawn(process.execPath, ['--input-type=module', '--eval', KILLED_WRITER, path], { cwd });

  expect(await once(writer, 'exit')).toEqual([null, 'SIGKILL']);
  expect(await store.load()).toEqual(OLD);
  const draft = (await readdir(folder)).find((name) => name.endsWith('.draft'));
  await utimes(join(folder, draft), 0, 0);
  await store.save(EXPIRED);
  expect([await readdir(folder), await store.load()]).toEqual([['tokens.json'], EXPIRED]);
});
