import { afterAll } from 'vitest';
import { trusted } from '../support/certificates.ts';
import { LOOPBACK, startDaemon } from '../support/daemon.ts';
import { expect, failure } from '../support/fixtures.ts';
import { lookupOf, rawPlugin, test, withLogin } from '../support/proxies.ts';
import { freePort } from '../support/servers.ts';

const ZOE = { username: 'zoë', password: 'p@ss/пароль' };

// Its connections come from loopback (-b), and so can go nowhere else.
const { ports, stop } = await startDaemon({
  program: 'microsocks',
  debianPackage: 'microsocks',
  ports: ['proxy'],
  configure: ({ ports }) => [
    '-i',
    LOOPBACK,
    '-b',
    LOOPBACK,
    '-p',
    `${ports.proxy}`,
    '-u',
    ZOE.username,
    '-P',
    ZOE.password,
  ],
});
afterAll(stop);

const origin = `socks5h://${LOOPBACK}:${ports.proxy}`;
const proxy = withLogin({ origin }, `${ZOE.username}:${ZOE.password}`);

test.for([false, true])(
  'carries a large body to a name it resolves, with TLS %s',
  async (tls, { createNet, serve }) => {
    const [server, body] = [await serve(({ body }) => ({ body }), { tls }), 'ab'.repeat(500_000)];
    const net = createNet({ ...trusted, proxy, lookup: lookupOf() });

    expect(await net.post(server.url.replace(LOOPBACK, 'localhost'), { body }).text()).toBe(body);
  },
);

test('takes a login from the callback', async ({ net, serve }) => {
  const server = await serve({ body: 'ok' });

  expect(await net.get(server.url, { proxy: origin, credentials: () => ZOE }).text()).toBe('ok');
});

test('tunnels to a peer that speaks first', async ({ net, serveTcp }) => {
  const peer = await serveTcp((socket) => socket.end('220 ready'));

  expect(await net.use(rawPlugin).get(`raw://${LOOPBACK}:${peer.port}`, { proxy }).text()).toBe('220 ready');
});

test('refuses a wrong password', async ({ net, serve }) => {
  const server = await serve();

  const error = await failure(net.get(server.url, { proxy: withLogin({ origin }, 'zoë:wrong') }));

  expect(error).toMatchObject({ code: 'PROXY_FAILED', message: expect.stringContaining('wants a login') });
});

test('reports a closed port', async ({ net }) => {
  const error = await failure(net.get(`http://${LOOPBACK}:${await freePort()}/`, { proxy }));

  expect(error).toMatchObject({ code: 'PROXY_FAILED', message: expect.stringMatching(/refused/i) });
});
