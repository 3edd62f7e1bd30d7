import { answer, codeOf, describe, expect, outcome, test } from './fixtures.ts';

const OLD = answer('max-age=60', 'old', { etag: '"v1"' });
const confirming = ({ headers }) => (headers['if-none-match'] ? { status: 304 } : answer('max-age=60', 'new'));

describe.each([
  ['get', (net, url, cacheMode) => net.get(url, { cacheMode }).text()],
  ['fetch', async (net, url, cache) => (await net.fetch(url, { cache })).text()],
])('through %s', (_name, read) => {
  test.for([
    ['default', 0, 'old', 0, 'hit old'],
    ['default', 60, 'old', 1, 'hit old'],
    ['no-cache', 0, 'old', 1, 'hit old'],
    ['reload', 0, 'new', 1, 'hit new'],
    ['no-store', 0, 'new', 1, 'hit old'],
    ['force-cache', 60, 'old', 0, 'revalidated old'],
    ['only-if-cached', 60, 'old', 0, 'revalidated old'],
  ])('%s at age %i gives "%s" with %i requests', async ([mode, age, text, count, next], { net, origin, clock }) => {
    const { url, requests } = await origin([OLD, confirming]);
    await net.get(url).text();
    clock.advance(age);

    expect([await read(net, url, mode), requests.length - 1]).toEqual([text, count]);
    expect(await outcome(net.get(url))).toBe(next);
  });

  test.for([
    ['default', undefined, undefined, 1],
    ['force-cache', undefined, undefined, 1],
    ['no-cache', 'max-age=0', undefined, 1],
    ['reload', 'no-cache', 'no-cache', 1],
    ['no-store', 'no-cache', 'no-cache', 0],
  ])('%s without an entry sends Cache-Control: %s', async ([mode, control, pragma, entries], { net, origin }) => {
    const { url, requests } = await origin(OLD);

    await read(net, url, mode);

    expect([requests[0].headers['cache-control'], requests[0].headers.pragma]).toEqual([control, pragma]);
    expect(await net.cache.stats()).toMatchObject({ entries });
  });
});

test.for([true, false])(
  'only-if-cached without an entry sends nothing (cache: %s)',
  async (cache, { createNet, origin }) => {
    const net = createNet({ cache, retry: 2 });
    const server = await origin(OLD);

    expect((await net.get(server.url, { cacheMode: 'only-if-cached', throwOnStatus: false })).status).toBe(504);
    expect(await codeOf(net.post(server.url, { cacheMode: 'only-if-cached' }))).toBe('BAD_STATUS');
    await expect(net.fetch(server.url, { cache: 'only-if-cached' })).rejects.toThrow(TypeError);
    expect(server.connections).toBe(0);
  },
);

test.for([
  ['GET', 'only-if-cached'],
  ['GET', 'only-if-cached, no-store'],
  ['POST', 'only-if-cached'],
])('the only-if-cached header keeps a %s with "%s" off the network', async ([method, control], { net, origin }) => {
  const server = await origin(OLD);

  const reply = await net.request(server.url, { method, headers: { 'cache-control': control }, throwOnStatus: false });

  expect([reply.status, server.connections]).toEqual([504, 0]);
});

test('as a header, only-if-cached takes only a fresh entry', async ({ net, origin, clock }) => {
  const { url } = await origin(OLD);
  const options = { headers: { 'cache-control': 'only-if-cached' }, throwOnStatus: false };
  await net.get(url).text();

  expect(await outcome(net.get(url, options))).toBe('hit old');
  clock.advance(60);
  expect((await net.get(url, options)).status).toBe(504);
});

test('the reply to a request with no-store is not stored', async ({ net, origin }) => {
  const { url } = await origin(OLD);

  await net.get(url, { headers: { 'cache-control': 'no-store' } }).text();

  expect(await outcome(net.get(url))).toBe('miss old');
});
