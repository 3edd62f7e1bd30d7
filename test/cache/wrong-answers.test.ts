// Ways in which the cache could serve an outdated body, a bad one or somebody else's.
import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { answer, codeOf, dateAt, expect, outcome, test } from './fixtures.ts';

test('a Cookie that a stage sets keeps entries apart', async ({ net, origin }) => {
  const { url } = await origin(({ headers }) => answer('private, max-age=60', headers.cookie));
  const as = (cookie) => ({ stages: [(request, next) => next(request.with({ headers: { cookie } }))] });
  await net.get(url, as('id=ada')).text();

  expect(await outcome(net.get(url, as('id=bob')))).toBe('miss id=bob');
});

test('a part that comes under a 200 is not stored', async ({ net, origin }) => {
  const part = answer('max-age=60', '4567', { 'content-range': 'bytes 4-7/10' });
  const { url } = await origin([part, answer('max-age=60', '0123456789')]);
  await net.get(url, { headers: { range: 'bytes=4-7' } }).text();

  expect(await outcome(net.get(url))).toBe('miss 0123456789');
});

test('an entry goes when a newer body turns out too large', async ({ cachingNet, origin }) => {
  const large = answer('max-age=60', 'n'.repeat(50_000), { 'transfer-encoding': 'chunked' });
  const { url } = await origin([answer('max-age=60', 'old'), large, answer('max-age=60', 'new')]);
  const net = cachingNet({ cache: { maxBytes: 20_000 } });
  await net.get(url).text();
  await net.get(url, { cacheMode: 'reload' }).text();

  expect(await outcome(net.get(url))).toBe('miss new');
});

test('a cut download does not end as the older stored file', async ({ cachingNet, origin, folder }) => {
  const cut = (_request, response) => {
    response.writeHead(200, { etag: '"2"', 'content-length': 8 }).write('new ', () => response.socket.end());
  };
  const whole = answer('max-age=0', 'new file', { etag: '"2"' });
  const { url } = await origin([answer('max-age=0', 'old file'), cut, ({ socket }) => void socket.destroy(), whole]);
  const net = cachingNet({ cache: { staleOnFailure: true } });
  await net.get(url).text();

  const { path } = await net.download(url, { to: join(folder, 'file') });

  expect(await readFile(path, 'utf8')).toBe('new file');
});

test.for(['x-master-key', 'dd-application-key'])('%s keeps entries apart', async (name, { net, origin }) => {
  const { url } = await origin(({ headers }) => answer('private, max-age=60', headers[name]));
  await net.get(url, { headers: { [name]: 'ada' } }).text();

  expect(await outcome(net.get(url, { headers: { [name]: 'bob' } }))).toBe('miss bob');
});

test('a body that fails its checksum is not kept', async ({ net, origin, folder }) => {
  const { url } = await origin([answer('max-age=60', 'bad'), answer('max-age=60', 'good')]);
  const options = { to: join(folder, 'file'), checksum: `sha256-${hash('sha256', 'good', 'base64')}` };
  expect(await codeOf(net.download(url, options))).toBe('BAD_CONTENT');

  expect(await net.download(url, options)).toMatchObject({ bytes: 4 });
});

test('a retry goes to the peer', async ({ net, origin }) => {
  const { url } = await origin([{ ...answer('max-age=60', 'down'), status: 503 }, answer('max-age=60', 'up')]);

  expect(await outcome(net.get(url, { retry: { limit: 2, delay: 1 } }))).toBe('miss up');
});

test('an error page is not revalidated', async ({ net, origin }) => {
  const missing = { ...answer('no-cache', 'gone', { 'last-modified': dateAt(-10) }), status: 404 };
  const older = ({ headers }) => (headers['if-modified-since'] ? { status: 304 } : answer('no-cache', 'here'));
  const { url } = await origin([missing, older]);
  await net.get(url, { throwOnStatus: false }).text();

  expect(await outcome(net.get(url, { throwOnStatus: false }))).toBe('miss here');
});

test('a variant does not come back after a newer reply', async ({ net, origin }) => {
  let [control, body] = ['max-age=60', 'old'];
  const { url } = await origin(() => answer(control, body, { vary: 'x-theme' }));
  const get = (theme, cacheMode) => net.get(url, { headers: { 'x-theme': theme }, cacheMode }).text();
  for (const theme of ['dark', 'light']) await get(theme);
  [control, body] = ['no-store', 'new'];
  await get('dark', 'reload');
  expect(await get('light')).toBe('new');
  control = 'max-age=60';
  await get('dark');

  expect(await get('light')).toBe('new');
});

test('a body that fails its integrity or its decoding is not kept', async ({ net, origin }) => {
  const good = answer('max-age=60', 'good');
  const [signed, packed] = [
    await origin([answer('max-age=60', 'bad'), good]),
    await origin([answer('max-age=60', 'no gzip', { 'content-encoding': 'gzip' }), good]),
  ];
  const integrity = `sha256-${hash('sha256', 'good', 'base64')}`;
  await expect(net.fetch(signed.url, { integrity })).rejects.toThrow('fetch failed');
  expect(await codeOf(net.get(packed.url).text())).toBe('BAD_CONTENT');

  expect([await (await net.fetch(signed.url, { integrity })).text(), await net.get(packed.url).text()]).toEqual([
    'good',
    'good',
  ]);
});
