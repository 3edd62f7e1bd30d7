import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { trusted } from '../support/certificates.ts';
import { codeOf, describe, expect, failure, vi } from '../support/fixtures.ts';
import { deadProxy, lookupOf, test, withLogin } from '../support/proxies.ts';

const ADA = { username: 'ada', password: 'secret' };

describe.for([
  ['http', false],
  ['http', true],
  ['https', true],
  ['socks5h', false],
])('a proxy of the kind %s, to a peer with TLS %s', ([scheme, tls]) => {
  test.for([
    ['ada:p@ss:w/o#r?d', 'ada:p@ss:w/o#r?d'],
    ['ada:p%40ss', 'ada:p@ss'],
    ['ada:100%', 'ada:100%'],
    ['OFFICE\\ada@a.test:a b', 'OFFICE\\ada@a.test:a b'],
    ['zoë:пароль', 'zoë:пароль'],
  ])('gets the pasted login %s, and the peer does not', async ([pasted, login], { net, serve, serveProxy }) => {
    const [server, proxy] = [await serve({}, { tls }), await serveProxy(scheme, { login })];

    await net.get(server.url, { ...trusted, proxy: withLogin(proxy, pasted) }).text();

    expect(proxy.requests).toHaveLength(1);
    expect(String(server.requests[0].rawHeaders)).not.toMatch(/authorization/i);
  });

  test('asks the callback once for a burst, and again after a wrong answer', async ({
    createNet,
    serve,
    serveProxy,
  }) => {
    const [server, proxy] = [await serve({}, { tls }), await serveProxy(scheme, { login: 'ada:secret' })];
    const credentials = vi.fn(({ attempt }) => (attempt === 1 ? { ...ADA, password: 'wrong' } : ADA));
    const net = createNet({ ...trusted, proxy: proxy.url, credentials });

    await Promise.all([1, 2, 3, 4].map(() => net.post(server.url, { body: 'a' }).text()));
    await net.post(server.url, { body: 'a' }).text();

    const query = { target: 'proxy', origin: proxy.origin, scheme: 'basic' };
    expect(credentials.mock.calls).toMatchObject([1, 2].map((attempt) => [{ ...query, attempt }]));
    expect(server.requests.map(({ text }) => text).join('')).toBe('aaaaa');
  });

  test.for(['URL', 'callback'])(
    'fails on a wrong login from the %s, and keeps it secret',
    async (from, { net, serve, serveProxy }) => {
      const [server, proxy] = [await serve({}, { tls }), await serveProxy(scheme, { login: 'ada:other' })];
      const options =
        from === 'URL' ? { proxy: withLogin(proxy, 'ada:secret') } : { proxy: proxy.url, credentials: () => ADA };

      const error = await failure(net.get(server.url, { ...trusted, ...options }));

      expect(error).toMatchObject({ code: 'PROXY_FAILED', message: expect.stringContaining('wants a login') });
      expect(inspect(error, { depth: null, showHidden: true })).not.toMatch(/secret|YWRhOnNlY3JldA/);
      expect(proxy.connections).toBeLessThanOrEqual(2);
    },
  );

  test("does not lend one call's login to another", async ({ createNet, serve, serveProxy }) => {
    const [server, proxy] = [await serve({}, { tls }), await serveProxy(scheme, { login: 'ada:secret' })];
    const net = createNet({ ...trusted, proxy: proxy.url });

    await net.get(server.url, { credentials: () => ADA }).text();

    expect(await codeOf(net.get(server.url))).toBe('PROXY_FAILED');
  });
});

function demandDigest({ method, target, headers }) {
  const hash = (...parts) => createHash('sha256').update(parts.join(':')).digest('hex');
  const field = (name) => new RegExp(`\\b${name}="?([^",]*)`).exec(headers['proxy-authorization'])?.[1];
  const expected = hash(hash('ada:Office:secret'), 'n1', field('nc'), field('cnonce'), 'auth', hash(method, target));
  const offers = [
    'Negotiate',
    'Basic realm="Office"',
    'Digest realm="Office", nonce="n1", qop="auth", algorithm=SHA-256',
  ];
  return field('response') !== expected && { status: 407, headers: { 'proxy-authenticate': offers } };
}

test.for([false, true])(
  'answers Digest among other offers, with TLS %s',
  async (tls, { createNet, serve, serveProxy }) => {
    const [server, proxy] = [await serve({}, { tls }), await serveProxy('http', { refuse: demandDigest })];
    const net = createNet({ ...trusted, proxy: proxy.url, credentials: () => ADA });

    await net.get(`${server.url}a?b`).text();
    await net.clearConnections();
    await net.get(`${server.url}c`).text();

    const schemes = proxy.requests.map(({ headers }) => headers['proxy-authorization']?.split(' ')[0]);
    expect(schemes).toEqual([undefined, 'Digest', 'Digest']);
  },
);

test('tells a SOCKS4 proxy the user', async ({ net, serve, serveProxy }) => {
  const [server, proxy] = [await serve(), await serveProxy('socks4a')];

  await net.get(server.url, { proxy: withLogin(proxy, 'ada') }).text();

  expect(proxy.requests[0].login).toBe('ada');
});

test("does not answer a peer's own 407 from within a tunnel", async ({ net, serve, serveProxy }) => {
  const server = await serve({ status: 407, headers: { 'proxy-authenticate': 'Basic realm="Office"' } }, { tls: true });
  const [proxy, credentials] = [await serveProxy(), vi.fn(() => ADA)];

  const error = await failure(net.get(server.url, { ...trusted, proxy: proxy.url, credentials }));

  expect([error.reply.status, credentials.mock.calls]).toEqual([407, []]);
});

test('does not send a POST by another route when its origin answers 407', async ({ net, serve, serveProxy }) => {
  const [server, proxy] = [await serve({ status: 407 }), await serveProxy()];

  const error = await failure(net.post(server.url, { body: 'order', proxy: () => [proxy.url, 'direct'] }));

  expect([error.reply.status, server.requests.length]).toEqual([407, 1]);
});

test('waits for a SOCKS proxy as long as timeout.connect says', async ({ net, serveRaw, cleanUp }) => {
  const { server, port, url } = await serveRaw(() => {});
  const greeted = new Promise((resolve) => server.once('connection', (socket) => socket.once('data', resolve)));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  cleanUp(() => vi.useRealTimers());
  const code = codeOf(net.get(url, { proxy: `socks5h://127.0.0.1:${port}`, timeout: { connect: 45_000 } }));
  await greeted;

  await vi.advanceTimersByTimeAsync(45_500);

  expect(await code).toBe('TIMEOUT');
});

test('gives a Proxy-Authorization set by hand to the proxy alone', async ({ createNet, serve, serveProxy }) => {
  const [server, proxy] = [await serve({}, { tls: true }), await serveProxy('http', { login: 'ada:secret' })];
  const net = createNet({ ...trusted, headers: { 'proxy-authorization': `Basic ${btoa('ada:secret')}` } });

  await net.get(server.url, { proxy: proxy.url }).text();
  await net.get(server.url, { proxy: [await deadProxy(), 'direct'] }).text();

  expect(server.requests.map(({ headers }) => headers['proxy-authorization'])).toEqual([undefined, undefined]);
});

test('keeps the login of a dead proxy out of the error', async ({ net, serve }) => {
  const [server, proxy] = [await serve(), withLogin({ origin: await deadProxy() }, 'ada:secret')];

  expect(inspect(await failure(net.get(server.url, { proxy })), { depth: null })).not.toContain('secret');
});

test.for(['http://ada:secret', 'a.test:3128:ada:secret', 'ada:secret@a.test:port', 'socks5+h://ada:secret@a.test'])(
  'refuses the malformed proxy %s without showing its password',
  async (proxy, { createNet }) => {
    const error = await failure(createNet({ lookup: lookupOf() }).get('http://b.test/', { proxy }));

    expect(error.code).toBe('INVALID_REQUEST');
    expect(error.message).not.toContain('secret');
  },
);
