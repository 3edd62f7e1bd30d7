import { readdirSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { answer, codeOf, expect, heldAnswer, outcome, test, times, until } from './fixtures.ts';

test('offline, a caller does not wait with one who chose to', async ({ net, origin }) => {
  const { url } = await origin(answer('max-age=60'));
  net.setOnline(false);
  net.get(url, { whenOffline: 'wait' }).catch(() => {});

  expect(await codeOf(net.get(url, { timeout: 2000 }))).toBe('OFFLINE');
});

test("a direct caller does not wait for another's proxy", async ({ net, origin }) => {
  const held = heldAnswer();
  const [{ url }, proxy] = [await origin(answer('max-age=60')), await origin(held)];
  const controller = new AbortController();
  net.get(url, { proxy: proxy.url, signal: controller.signal }).catch(() => {});
  await held.arrival;

  const direct = await outcome(net.get(url, { proxy: false, timeout: 2000 })).finally(() => controller.abort());

  expect(direct).toBe('miss stored');
});

test('a caller does not join a body that nobody reads', async ({ net, origin }) => {
  const held = heldAnswer();
  const { url } = await origin([held, answer('max-age=60', 'whole')]);
  const [unread] = await Promise.all([net.get(url), held.start('x'.repeat(500_000))]);
  await until(() => net.queue.running === 0);

  expect(await outcome(net.get(url, { timeout: 2000 }))).toBe('miss whole');
  await unread.cancel();
});

test('many hits at once open few files', async ({ cachingNet, origin, folder }) => {
  const { url } = await origin(answer('max-age=60', 'x'.repeat(100_000)));
  const net = cachingNet({ cache: { directory: folder } });
  await net.get(url).text();
  const openFiles = () => readdirSync('/dev/fd').length;
  const before = openFiles();
  let most = 0;
  const read = (reply) => {
    most = Math.max(most, openFiles() - before);
    return reply.text();
  };

  await Promise.all(times(500, () => net.get(url).then(read)));

  expect(most).toBeLessThan(150);
});

test('offline, a stale entry is served rather than waited for', async ({ cachingNet, origin }) => {
  const { url } = await origin(answer('max-age=0'));
  const net = cachingNet({ cache: { staleOnFailure: true }, whenOffline: 'wait' });
  await net.get(url).text();
  net.setOnline(false);

  expect(await outcome(net.get(url, { timeout: 2000 }))).toBe('stale stored');
});

test('what a password unlocked is there offline after a restart', async ({ cachingNet, origin, folder }) => {
  const challenge = { status: 401, headers: { 'www-authenticate': 'Basic realm="a"' } };
  const { url } = await origin(({ headers }) => (headers.authorization ? answer('max-age=60') : challenge));
  const [first, second] = times(2, () => cachingNet({ cache: { directory: folder } }));
  const auth = { username: 'ada', password: 'secret' };
  await first.get(url, { auth }).text();
  second.setOnline(false);

  expect(await outcome(second.get(url, { auth }))).toBe('hit stored');
});

test('a stray file does not stop eviction', async ({ cachingNet, origin, folder }) => {
  const root = join(folder, 'netyard-cache-1');
  await mkdir(root);
  await writeFile(join(root, 'ab'), '');
  const { url } = await origin(answer('max-age=60', 'x'.repeat(50_000)));
  const net = cachingNet({ cache: { directory: folder, maxBytes: 200_000 } });

  for (let index = 0; index < 40; index++) await net.get(url + index).text();

  expect(readdirSync(root, { recursive: true }).filter((name) => name.includes('-')).length).toBeLessThan(6);
});

test('a long stream does not keep other entries out', async ({ cachingNet, origin }) => {
  const held = heldAnswer({});
  const [stream, { url }] = [await origin(held), await origin(answer('max-age=60', 'x'.repeat(20_000)))];
  const net = cachingNet({ cache: { maxBytes: 100_000 } });
  const [reply] = await Promise.all([net.get(stream.url), held.start('x'.repeat(90_000))]);
  for (let count = 0; count < 90_000; ) {
    const { length } = await reply.peek();
    reply.advance(length);
    count += length;
  }
  await net.get(url).text();

  expect((await net.get(url)).cache).toBe('hit');
});

test('a hundred large hits can be read after all have come', async ({ cachingNet, origin, folder }) => {
  const { url } = await origin(answer('max-age=60', 'x'.repeat(300_000)));
  const net = cachingNet({ cache: { directory: folder } });
  await net.get(url).text();

  const replies = await Promise.all(times(100, () => net.get(url)));

  for (const reply of replies) expect([reply.cache, (await reply.bytes()).length]).toEqual(['hit', 300_000]);
});
