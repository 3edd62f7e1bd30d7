import { answer, test as base, codeOf, describe, expect, heldAnswer, outcome, STORES, times } from './fixtures.ts';

const NEW = answer('max-age=60', 'new');
const hangUp = ({ socket }) => void socket.destroy();

/** `primed` stores an entry with a lifetime of 10 seconds and `control`, and lets it be stale for 5. */
const withPrimed = (test) =>
  test.extend({
    primed: ({ origin, clock }, use) =>
      use(async (net, control, ...later) => {
        const server = await origin([answer(`max-age=10, ${control}`, 'old', { etag: '"v1"' }), ...later]);
        await net.get(server.url).text();
        clock.advance(15);
        return server;
      }),
  });
const test = withPrimed(base);

describe.each(STORES)('stale-while-revalidate in the %s store', (_kind, base) => {
  const test = withPrimed(base);
  const CONTROL = 'stale-while-revalidate=30';

  test('answers at once, and asks once in the background, which idle() waits for', async ({ net, primed }) => {
    const held = heldAnswer();
    const { url, requests } = await primed(net, CONTROL, held);

    expect(await Promise.all(times(5, () => outcome(net.get(url))))).toEqual(times(5, () => 'stale old'));
    const idle = net.idle().then(() => 'idle');
    expect(await Promise.race([idle, held.arrival.then(() => 'asked')])).toBe('asked');
    await held.end('new');
    await idle;

    expect(await outcome(net.get(url))).toBe('hit new');
    expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"v1"']);
  });

  test('is freshened by a 304, unseen in the events', async ({ net, primed }) => {
    const { url } = await primed(net, CONTROL, { status: 304 });
    const events = [];
    for (const name of ['start', 'finish', 'failure']) net.on(name, () => events.push(name));

    await net.get(url).text();
    await net.idle();

    expect(events).toEqual(['start', 'finish']);
    expect(await outcome(net.get(url))).toBe('hit old');
  });

  test.for([{ method: 'HEAD' }, { headers: { range: 'bytes=0-0' } }, { headers: { 'if-none-match': '"v1"' } }])(
    'asks for the whole after %j',
    async (options, { net, primed }) => {
      const { url, requests } = await primed(net, CONTROL, NEW);

      await net.request(url, options).text();
      await net.idle();

      expect([requests[1].method, requests[1].headers.range]).toEqual(['GET', undefined]);
      expect(await outcome(net.get(url))).toBe('hit new');
    },
  );

  test('is ended by close()', async ({ net, primed }) => {
    const held = heldAnswer();
    const { url } = await primed(net, CONTROL, held);
    await net.get(url).text();
    await held.start('ne');

    await net.close();

    await expect(held.closed).resolves.toBeUndefined();
  });

  test('is ended by the total timeout', async ({ cachingNet, primed }) => {
    const net = cachingNet();
    const { url } = await primed(net, CONTROL, heldAnswer());

    expect(await outcome(net.get(url, { timeout: 500 }))).toBe('stale old');
    await net.idle();

    expect(net.queue.running).toBe(0);
  });

  test.for([{ status: 500 }, hangUp])('keeps the entry when it fails (%#)', async (failing, { cachingNet, primed }) => {
    const net = cachingNet();
    const { url } = await primed(net, CONTROL, failing);
    await net.get(url).text();
    await net.idle();

    expect(await outcome(net.get(url))).toBe('stale old');
  });

  test.for(['stale-while-revalidate=5', `${CONTROL}, must-revalidate`])(
    'does not apply with "%s"',
    async (control, { net, primed }) => {
      const { url } = await primed(net, control, NEW);

      expect(await outcome(net.get(url))).toBe('miss new');
    },
  );
});

test.for([
  ...[500, 502, 503, 504].map((status) => ['stale-if-error=30', status, 'stale old']),
  ['stale-if-error=30', 404, 'miss error'],
  ['stale-if-error=5', 500, 'miss error'],
  ['stale-if-error=30, must-revalidate', 500, 'miss error'],
  ['public', 500, 'miss error'],
])('an entry with "%s" and then a %i gives: %s', async ([control, status, expected], { net, primed }) => {
  const { url } = await primed(net, control, { status, body: 'error' });

  expect(await outcome(net.get(url, { throwOnStatus: false }))).toBe(expected);
});

test('stale-if-error covers a lost connection, for every caller', async ({ net, primed }) => {
  const { url } = await primed(net, 'stale-if-error=30', hangUp);

  expect(await Promise.all(times(3, () => outcome(net.get(url))))).toEqual(times(3, () => 'stale old'));
});

test('a request may ask for stale-if-error itself', async ({ net, primed }) => {
  const { url } = await primed(net, 'public', { status: 503 });

  expect(await outcome(net.get(url, { headers: { 'cache-control': 'stale-if-error=30' } }))).toBe('stale old');
});

describe.each([
  ['CONNECTION_CLOSED', hangUp, () => {}],
  ['OFFLINE', {}, (net) => net.setOnline(false)],
])('on %s', (code, later, cutOff) => {
  test('staleOnFailure serves an entry of any age', async ({ cachingNet, primed, clock }) => {
    const net = cachingNet({ cache: { staleOnFailure: true } });
    const { url } = await primed(net, 'public', later);
    clock.advance(1e6);
    cutOff(net);

    expect(await outcome(net.get(url))).toBe('stale old');
  });

  test.for([
    [false, 'public', 'default'],
    [true, 'must-revalidate', 'default'],
    [true, 'no-cache', 'default'],
    [true, 'public', 'reload'],
    [true, 'public', 'no-cache'],
  ])(
    'staleOnFailure: %s, "%s" and the mode %s fail',
    async ([staleOnFailure, control, cacheMode], { cachingNet, primed }) => {
      const net = cachingNet({ cache: { staleOnFailure } });
      const { url } = await primed(net, control, later);
      cutOff(net);

      expect(await codeOf(net.get(url, { cacheMode }))).toBe(code);
    },
  );
});

test('staleOnFailure covers a silent server, but no error status and no abort', async ({ cachingNet, primed }) => {
  const net = cachingNet({ cache: { staleOnFailure: true } });
  const held = heldAnswer();
  const { url } = await primed(net, 'public', { status: 500 }, held, () => {});
  expect(await codeOf(net.get(url))).toBe('BAD_STATUS');

  const controller = new AbortController();
  held.arrival.then(() => controller.abort());
  expect(await codeOf(net.get(url, { signal: controller.signal }))).toBe('ABORTED');

  expect(await outcome(net.get(url, { timeout: { idle: 20 } }))).toBe('stale old');
});

test('a fresh entry is served while offline', async ({ net, origin }) => {
  const { url } = await origin(NEW);
  await net.get(url).text();
  net.setOnline(false);

  expect(await outcome(net.get(url))).toBe('hit new');
});
