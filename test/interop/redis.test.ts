import { readFile } from 'node:fs/promises';
import { inspect } from 'node:util';
import { redisStore } from '@netyard/redis';
import { test as base, describe, expect } from '../support/fixtures.ts';
import { CLIENTS, fetched, HEAD, put, withRedis } from '../support/redis.ts';

const KEY = { url: 'https://example.test/', variant: '' };
const FRESH = { 'cache-control': 'max-age=600' };

const storeOn = (client, options = {}) => redisStore(client, { timeout: 20_000, ...options });

describe.each(Object.keys(CLIENTS))('through %s', (library) => {
  const test = withRedis(base, library);

  test('two managers share entries and invalidations, whatever their clients', async ({
    connect,
    redis,
    cleanUp,
    createNet,
    serve,
  }) => {
    const other = await CLIENTS[library === 'ioredis' ? 'node-redis' : 'ioredis'](redis.port, { keyPrefix: 'app:' });
    cleanUp(other.close);
    const first = createNet({ cache: { store: storeOn(await connect({ keyPrefix: 'app:' })) } });
    const second = createNet({ cache: { store: storeOn(other.client) } });
    const { url } = await serve([{ headers: FRESH, body: 'old' }, {}, { headers: FRESH, body: 'new' }]);

    expect(await fetched(first, url)).toEqual(['miss', 'old']);
    expect(await fetched(second, url)).toEqual(['hit', 'old']);
    await second.post(url).text();
    expect(await fetched(first, url)).toEqual(['miss', 'new']);
  });

  test('closing a manager leaves the client and the store usable', async ({ connect, createNet }) => {
    const client = await connect();
    const store = storeOn(client);
    await put(store, KEY);
    const net = createNet({ cache: { store } });
    await net.cache.stats();
    await net.close();

    expect(await client.ping()).toBe('PONG');
    expect(await store.get(KEY)).toBeDefined();
  });

  test('clear removes its own keys only, by scanning', async ({ connect, admin }) => {
    const client = await connect();
    const store = storeOn(client, { prefix: 'a*:' });
    for (const prefix of ['ab:', 'a*:v1:']) await put(storeOn(client, { prefix }), KEY);
    await admin.mset('a*:v1:mine', 1, 'session', 2);
    const others = (await admin.keys('*')).sort();
    await Promise.all(Array.from({ length: 700 }, (_, index) => put(store, { url: KEY.url + index, variant: '' })));
    await admin.config('RESETSTAT');

    expect((await store.size()).entries).toBe(700);
    await store.clear();

    expect(await admin.info('commandstats')).not.toMatch(/cmdstat_(keys|flush)/);
    expect((await admin.keys('*')).sort()).toEqual(others);
  });

  test('a write renews the TTL, unless it would keep other variants alive', async ({ connect, admin }) => {
    const store = storeOn(await connect(), { ttl: 900_000 });
    await put(store, KEY);
    const [hash] = await admin.keys('*');
    expect(await admin.pttl(hash)).toSatisfy((leftMs) => leftMs > 800_000 && leftMs <= 900_000);

    await admin.pexpire(hash, 100_000);
    await (await store.get(KEY)).update(HEAD);
    expect(await admin.pttl(hash)).toBeGreaterThan(800_000);

    await admin.pexpire(hash, 100_000);
    await put(store, { ...KEY, variant: 'other' });
    expect(await admin.pttl(hash)).toSatisfy((leftMs) => leftMs > 0 && leftMs <= 100_000);
  });

  test('a body over maxBodyBytes is delivered and not stored', async ({ connect, admin, createNet, serve }) => {
    const net = createNet({ cache: { store: storeOn(await connect(), { maxBodyBytes: 4 }) } });
    const { url } = await serve((request) => ({ headers: FRESH, body: request.url.slice(1) }));

    expect(await fetched(net, `${url}12345`)).toEqual(['miss', '12345']);
    expect(await admin.dbsize()).toBe(0);
    await fetched(net, `${url}1234`);
    expect(await fetched(net, `${url}1234`)).toEqual(['hit', '1234']);
  });

  test('bodies that arrive at once share 64 MiB, and give it back', async ({ connect }) => {
    const store = storeOn(await connect());
    const chunk = Buffer.alloc(store.maxBodyBytes);
    const writers = Array.from({ length: 8 }, () => store.put(KEY, HEAD));
    for (const writer of writers) await writer.write(chunk);

    await put(store, KEY);
    expect(await store.get(KEY)).toBeUndefined();
    await writers[0].abort();
    await put(store, KEY);
    expect(await store.get(KEY)).toBeDefined();
  });

  const DAMAGE = {
    'was evicted': (admin, hash) => admin.del(hash),
    'has another body': (admin, hash) => admin.hset(hash, 'body:', 'evil'),
    'has no body': (admin, hash) => admin.hdel(hash, 'body:'),
    'has an empty label': (admin, hash) => admin.hset(hash, 'label:', ''),
    'has a changed label': async (admin, hash) =>
      admin.hset(hash, 'label:', (await admin.hget(hash, 'label:')).replace('"status":200', '"status":203')),
    'is no hash': (admin, hash) => admin.set(hash, 'text'),
  };
  for (const [name, damage] of Object.entries(DAMAGE)) {
    test(`an entry that ${name} is a miss, and is stored anew`, async ({ connect, admin, createNet, serve }) => {
      const net = createNet({ cache: { store: storeOn(await connect()) } });
      const { url } = await serve({ headers: FRESH, body: 'good' });
      await fetched(net, url);
      await damage(admin, (await admin.keys('*'))[0]);

      expect(await fetched(net, url)).toEqual(['miss', 'good']);
      expect(await fetched(net, url)).toEqual(['hit', 'good']);
    });
  }

  test("an entry under another URL's key is a miss", async ({ connect, admin }) => {
    const store = storeOn(await connect());
    await put(store, KEY);
    const [hash] = await admin.keys('*');
    await put(store, { ...KEY, url: `${KEY.url}other` });
    const otherHash = (await admin.keys('*')).find((name) => name !== hash);
    await admin.rename(otherHash, hash);

    expect(await store.get(KEY)).toBeUndefined();
  });

  test('a full Redis gives a warning without secrets, and still gives hits', async ({
    connect,
    admin,
    createNet,
    serve,
  }) => {
    const net = createNet({ cache: { store: storeOn(await connect()) } });
    const warnings = [];
    net.on('warning', ({ error }) => warnings.push(inspect(error, { depth: null })));
    const { url } = await serve({ headers: FRESH, body: 'good' });
    await fetched(net, url);
    await admin.config('SET', 'maxmemory', 1);

    expect(await fetched(net, `${url}?token=hunter2`)).toEqual(['miss', 'good']);
    expect(await fetched(net, url)).toEqual(['hit', 'good']);
    expect(warnings).toEqual([expect.stringContaining('OOM')]);
    expect(warnings[0]).not.toContain('hunter2');
  });

  test('opens the sample of format 1', async ({ connect, admin }) => {
    const sample = JSON.parse(await readFile(new URL('../redis/format-1.json', import.meta.url), 'utf8'));
    await admin.hset(sample.key, 'label:', sample.label, 'body:', Buffer.from(sample.bodyInHex, 'hex'));

    const entry = await storeOn(await connect()).get({ url: 'https://example.test/logo', variant: '' });

    expect(entry.head).toEqual({
      status: 200,
      statusText: 'OK',
      headers: ['cache-control', 'max-age=60', 'vary', 'accept', 'x-author', 'Zoë'],
      vary: [['accept', null]],
      requestedAt: 1700000000000,
      receivedAt: 1700000000020,
    });
    expect([...(await entry.read(0, entry.size))]).toEqual([0x00, 0xff, 0x0d, 0x0a, 0x80]);
  });
});
