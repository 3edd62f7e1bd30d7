import { serverCertificate, trusted } from '../support/certificates.ts';
import { codeOf, expect, failure, until } from '../support/fixtures.ts';
import { lookupOf, PROXY_SCHEMES } from '../support/proxies.ts';
import { ANY_PORT, switching, test, wsUrl } from './fixtures.ts';

const SECURE = 'wss://127.0.0.1:0/';

test("carries the manager's headers and the query, but no fragment and no foreign framing", async ({ createNet }) => {
  const net = createNet({ headers: { 'x-app': ['one', 'two'], connection: 'close', 'content-length': 0 } });
  const listener = await net.listen(`${ANY_PORT}chat`);
  const client = await net.connect(`${listener.url}#part`, { query: { room: 'a b' }, auth: { bearer: 'token' } });
  const { url, headers } = (await listener.accept()).attributes.handshake;

  expect(url.href).toBe(`${listener.url}?room=a+b`);
  expect(headers.getAll('x-app')).toEqual(['one', 'two']);
  expect(Object.fromEntries(headers)).toMatchObject({ authorization: 'Bearer token', connection: 'Upgrade' });
  expect(client.attributes.handshake.headers.get('upgrade')).toBe('websocket');
});

test("agrees on the listener's first choice of subprotocol", async ({ pair }) => {
  const { client, server } = await pair({ ws: { protocols: ['v1', 'v2'] } }, { ws: { protocols: ['v3', 'v2', 'v1'] } });
  expect([client.attributes.protocol, server.attributes.protocol]).toEqual(['v2', 'v2']);
});

test('offers the subprotocols of a header that was set by hand', async ({ pair }) => {
  const { client } = await pair({ headers: { 'sec-websocket-protocol': 'v1, v2' } }, { ws: { protocols: ['v2'] } });
  expect(client.attributes.protocol).toBe('v2');
});

test('fails when the server takes none of the subprotocols', async ({ pair }) => {
  expect(await codeOf(pair({ ws: { protocols: ['v1'] } }, { ws: { protocols: ['v2'] } }))).toBe('PROTOCOL_ERROR');
});

test('refuses bad options', async ({ net }) => {
  for (const ws of [{ protocols: ['a b'] }, { protocols: 'a' }, { heartbeat: 0 }, { compress: true }, { admit: 1 }]) {
    expect(await codeOf(net.listen(ANY_PORT, { ws }))).toBe('INVALID_REQUEST');
  }
});

test('a refusal has its status, headers and body', async ({ net, serve }) => {
  const server = await serve({ status: 403, headers: { 'x-why': 'banned' }, body: 'go away' });
  const { code, reply } = await failure(net.connect(wsUrl(server)));
  expect([code, reply.headers.get('x-why'), await reply.text()]).toEqual(['ACCESS_DENIED', 'banned', 'go away']);
});

test('reads only the start of a huge refusal', async ({ net, serve }) => {
  const server = await serve({ status: 500, body: Buffer.alloc(20_000_000) });
  const { reply } = await failure(net.connect(wsUrl(server)));
  expect((await reply.bytes()).length).toBe(1024 * 1024);
  await until(() => server.sockets.size === 0);
});

for (const [what, answer] of [
  ['a plain 200', () => 'HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nhi'],
  ['a 204', () => 'HTTP/1.1 204 No Content\r\n\r\n'],
  ['a bare 101', () => 'HTTP/1.1 101 OK\r\n\r\n'],
  ['garbage', () => 'SSH-2.0-Server\r\n'],
  ['the wrong key', () => switching('sec-websocket-key: other\r\n')],
  ['an extension that was not offered', (head) => switching(head, 'Sec-WebSocket-Extensions: permessage-deflate')],
  ['endless headers', (head) => switching(head, `x-long: ${'a'.repeat(100_000)}`)],
]) {
  test(`takes ${what} for a protocol error, and hangs up`, async ({ net, serveRaw }) => {
    const server = await serveRaw((socket, head) => socket.write(answer(head)));
    expect(await codeOf(net.connect(wsUrl(server)))).toBe('PROTOCOL_ERROR');
    await until(() => server.sockets.size === 0);
  });
}

test('gives up on a server that is silent or hangs up', async ({ net, serveRaw }) => {
  const [silent, rude] = [await serveRaw(() => {}), await serveRaw((socket) => socket.end())];
  expect(await codeOf(net.connect(wsUrl(silent), { timeout: { idle: 50 } }))).toBe('TIMEOUT');
  expect(await codeOf(net.connect(wsUrl(rude)))).toBe('CONNECTION_CLOSED');
  await until(() => silent.sockets.size === 0);
});

test('follows a redirect to https: as wss:, and leaves the credentials behind', async ({ net, serve }) => {
  const listener = await net.listen(SECURE, { tls: serverCertificate });
  const moved = await serve({ status: 302, headers: { location: listener.url.href.replace('wss', 'https') } });
  const client = await net.connect(wsUrl(moved), { ...trusted, auth: { bearer: 'secret' } });
  expect(client.url.href).toBe(listener.url.href);
  expect((await listener.accept()).attributes.handshake.headers.has('authorization')).toBe(false);
});

test('answers a 401 with the login of the URL, and retries a 503', async ({ net }) => {
  const verdicts = [{ status: 503 }, { status: 401, headers: { 'www-authenticate': 'Basic realm="chat"' } }];
  const admit = ({ headers }) => verdicts.shift() ?? headers.get('authorization') === `Basic ${btoa('ada:pw')}`;
  const listener = await net.listen(ANY_PORT, { ws: { admit } });
  const client = await net.connect(`ws://ada:pw@${listener.url.host}`, { retry: { limit: 1, delay: 1 } });
  expect(client.attributes.handshake.url.href).toBe(listener.url.href);
});

test('sends the cookies of the jar, and learns those of the answer', async ({ createNet, serveRaw }) => {
  const net = createNet({ cookies: true });
  const server = await serveRaw((socket, head) => socket.write(switching(head, 'Set-Cookie: learnt=3')));
  for (const line of ['a=1', 'b=2']) await net.cookies.set(line, server.url);
  await net.connect(wsUrl(server), { headers: { cookie: 'b=mine' } });
  expect(server.requests[0]).toMatch(/^cookie: b=mine; a=1\r$/im);
  expect((await net.cookies.list(server.url)).map(({ name }) => name)).toContain('learnt');
});

test('learns HSTS from a handshake, and then goes to wss: in place of ws:', async ({ createNet }) => {
  const net = createNet({ hsts: true, lookup: lookupOf({ localhost: '127.0.0.1' }) });
  const verdicts = [{ status: 403, headers: { 'strict-transport-security': 'max-age=60' } }, true];
  const { url } = await net.listen(SECURE, { tls: serverCertificate, ws: { admit: () => verdicts.shift() } });
  expect(await codeOf(net.connect(`wss://localhost:${url.port}`, trusted))).toBe('ACCESS_DENIED');
  expect((await net.connect(`ws://localhost:${url.port}`, trusted)).url.protocol).toBe('wss:');
});

test('verifies the server of wss:, and tells of the encryption on both sides', async ({ net, pair }) => {
  const { client, server, listener } = await pair(trusted, { tls: serverCertificate }, SECURE);
  expect(client.tls.verified).toBe(true);
  expect(server.tls.cipher).toEqual(client.tls.cipher);
  expect(await codeOf(net.connect(listener.url))).toBe('TLS_FAILED');
});

for (const scheme of PROXY_SCHEMES) {
  test(`tunnels ws: and wss: through ${scheme}`, async ({ pair, serveProxy }) => {
    const proxy = await serveProxy(scheme);
    for (const url of [ANY_PORT, SECURE]) {
      const { client, server } = await pair({ ...trusted, proxy: proxy.url }, { tls: serverCertificate }, url);
      await server.send('through');
      expect((await client.receive()).text()).toBe('through');
    }
    expect(proxy.requests).toHaveLength(2);
  });
}
