import { setImmediate as nextTurn } from 'node:timers/promises';
import { answer, codeOf, describe, expect, heldAnswer, outcome, STORES, storePausedAt, test } from './fixtures.ts';

const OLD = answer('max-age=60', 'old');
const NEW = answer('max-age=60', 'new');

test.for([
  ...['POST', 'PUT', 'PATCH', 'DELETE', 'MKCOL'].map((method) => [method, 204, 'miss new']),
  ['POST', 303, 'miss new'],
  ['POST', 400, 'hit old'],
  ['PUT', 500, 'hit old'],
  ['OPTIONS', 204, 'hit old'],
])('after a %s that is answered %i, a GET gets: %s', async ([method, status, expected], { net, origin }) => {
  const { url } = await origin([OLD, { status }, NEW]);
  await net.get(url).text();

  await net.request(url, { method, throwOnStatus: false }).text();

  expect(await outcome(net.get(url))).toBe(expected);
});

test('a change that goes around the cache still removes the entry', async ({ net, origin }) => {
  const { url } = await origin([OLD, {}, NEW]);
  await net.get(url).text();

  await net.put(url, { cacheMode: 'no-store' }).text();

  expect(await outcome(net.get(url))).toBe('miss new');
});

test.for(['location', 'content-location'])(
  '%s outdates a URL of its own origin only',
  async (name, { net, origin }) => {
    const other = await origin(OLD);
    const own = await origin([OLD, { headers: { [name]: '/#part' } }, { headers: { [name]: other.url } }, NEW]);
    for (const { url } of [own, other]) await net.get(url).text();

    for (let count = 0; count < 2; count++) await net.post(`${own.url}form`).text();

    expect([await outcome(net.get(own.url)), await outcome(net.get(other.url))]).toEqual(['miss new', 'hit old']);
  },
);

test.for([
  [{ 'content-location': '/' }, 'hit posted'],
  [{}, 'miss new'],
])('after a fresh answer to a POST with %j, a GET gets: %s', async ([headers, expected], { net, origin }) => {
  const { url } = await origin([answer('max-age=60', 'posted', headers), NEW]);

  expect(await net.post(url, { body: 'form' }).text()).toBe('posted');
  expect(await outcome(net.get(url))).toBe(expected);
  expect(await net.post(url, { body: 'form' }).text()).toBe('new');
});

describe.each(STORES)('in the %s store', (_kind, test) => {
  test('a change removes every variant, whoever fetched it', async ({ net, origin }) => {
    const { url } = await origin(answer('max-age=60', 'old', { vary: 'x-a' }));
    for (const headers of [{}, { 'x-a': '1' }, { authorization: 'Bearer a' }]) await net.get(url, { headers }).text();
    expect(await net.cache.stats()).toMatchObject({ entries: 3 });

    await net.delete(url).text();

    expect(await net.cache.stats()).toMatchObject({ entries: 0 });
  });

  describe.each([
    ['a PUT', (net, url) => net.put(url).text()],
    ['remove()', (net, url) => net.cache.remove(url)],
    ['clear()', (net) => net.cache.clear()],
  ])('%s', (_name, change) => {
    const afterwards = ({ method }) => (method === 'PUT' ? {} : NEW);

    test.for(['head', 'body'])('keeps out a reply whose %s is on its way', async (part, { net, origin }) => {
      const held = heldAnswer();
      const { url } = await origin([held, afterwards]);
      const early = net.get(url);
      await (part === 'head' ? held.arrival : Promise.all([held.start('o'), early]));

      await change(net, url);
      await held.end(part === 'head' ? 'old' : 'ld');

      expect(await outcome(early)).toBe('miss old');
      expect(await outcome(net.get(url))).toBe('miss new');
    });

    test('keeps later callers from sharing an earlier request', async ({ net, origin }) => {
      const held = heldAnswer();
      const { url } = await origin([held, afterwards]);
      const early = net.get(url).text();
      await held.arrival;

      await change(net, url);

      expect(await outcome(net.get(url))).toBe('miss new');
      await held.end('old');
      expect([await early, await outcome(net.get(url))]).toEqual(['old', 'hit new']);
    });
  });
});

/** Removes a URL while the store is in the middle of a commit, and counts the entries that are left. */
async function removeDuringCommit(net, url, release) {
  const removing = net.cache.remove(url);
  await nextTurn();
  release();
  await removing;
  await nextTurn();
  return (await net.cache.stats()).entries;
}

test('a removal also covers an entry that is being committed', async ({ cachingNet, origin }) => {
  const { store, reached, release } = storePausedAt('commit');
  const net = cachingNet({ cache: { store } });
  const { url } = await origin(OLD);
  const reading = net.get(url).text();
  await reached;

  expect(await removeDuringCommit(net, url, release)).toBe(0);
  expect(await reading).toBe('old');
});

test.for(['old', ''])(
  'a removal covers the commit of "%s" whose caller has left',
  async (body, { cachingNet, origin }) => {
    const { store, reached, release } = storePausedAt('commit');
    const net = cachingNet({ cache: { store } });
    const { url } = await origin(answer('max-age=60', body));
    const controller = new AbortController();
    const aborted = codeOf(net.get(url, { signal: controller.signal }).text());
    await reached;
    controller.abort();

    expect(await aborted).toBe('ABORTED');
    expect(await removeDuringCommit(net, url, release)).toBe(0);
  },
);

test('an older reply that ends later does not replace a newer one', async ({ net, origin, clock }) => {
  const held = heldAnswer();
  const { url } = await origin([held, NEW]);
  const [early] = await Promise.all([net.get(url), held.start('o')]);
  clock.advance(5);
  await net.get(url, { cacheMode: 'reload' }).text();

  await held.end('ld');

  expect([await early.text(), await outcome(net.get(url))]).toEqual(['old', 'hit new']);
});
