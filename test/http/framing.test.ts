import { digest, MIB } from '../bodies/flow.ts';
import { everyReader } from '../bodies/readers.ts';
import { codeOf, describe, expect, test, until } from '../support/fixtures.ts';

const HALF = '1'.repeat(50);
const CHUNKED = 'Transfer-Encoding: chunked\r\n\r\n';

describe.each([
  ['50 of 100 declared bytes', `Content-Length: 100\r\n\r\n${HALF}`],
  ['50 of 100 bytes under Connection: close', `Connection: close\r\nContent-Length: 100\r\n\r\n${HALF}`],
  ['half of 2 MiB', `Content-Length: ${2 * MIB}\r\n\r\n${'1'.repeat(MIB)}`],
  ['no final chunk', `${CHUNKED}32\r\n${HALF}\r\n`],
  ['no final chunk under Connection: close', `Connection: close\r\n${CHUNKED}32\r\n${HALF}\r\n`],
  ['half a chunk', `${CHUNKED}64\r\n${HALF}`],
])('%s, then a close', (_name, rest) => {
  test.for(everyReader)('fails %s with CONNECTION_CLOSED', async ([, read], { net, serveRaw }) => {
    const server = await serveRaw((socket) => socket.end(`HTTP/1.1 200 OK\r\n${rest}`));

    expect(await codeOf(read(await net.get(server.url)))).toBe('CONNECTION_CLOSED');
  });
});

test.for(['HTTP/1.1 200 OK\r\nX-Na', 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n'])(
  'a head that is cut at %j is CONNECTION_CLOSED',
  async (head, { net, serveRaw }) => {
    const server = await serveRaw((socket) => socket.end(head));

    expect(await codeOf(net.get(server.url))).toBe('CONNECTION_CLOSED');
  },
);

test('a cut body fails even when it is read long after the close', async ({ net, serveRaw }) => {
  const server = await serveRaw((socket) => socket.end(`HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n${HALF}`));
  const reply = await net.get(server.url);
  await until(() => server.sockets.size === 0);

  expect(await codeOf(reply.text())).toBe('CONNECTION_CLOSED');
});

test('half a body, then silence, is a TIMEOUT', async ({ net, serveRaw }) => {
  const server = await serveRaw(`HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n${HALF}`);

  expect(await codeOf(net.get(server.url, { timeout: { idle: 200 } }).text())).toBe('TIMEOUT');
});

describe.each([
  ['that ends with its connection', () => 'HTTP/1.1 200 OK\r\n\r\n'],
  ['of HTTP/1.0', () => 'HTTP/1.0 200 OK\r\n\r\n'],
  ['with a length and a close', (size) => `HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: ${size}\r\n\r\n`],
])('a body %s', (_name, headFor) => {
  test.for([0, 5, 100_000, 140_000, 4 * MIB])('is whole at %i bytes, read late', async (size, { net, serveRaw }) => {
    const body = Buffer.alloc(size, 'abcdefg');
    const server = await serveRaw((socket) => socket.end(headFor(size) + body));
    const reply = await net.get(server.url);
    await net.idle();

    expect(digest(await reply.bytes())).toBe(digest(body));
  });
});

test('a reset is not the proper end of a body that has no length', async ({ net, serveRaw }) => {
  const server = await serveRaw('HTTP/1.1 200 OK\r\n\r\npart');
  const reply = await net.get(server.url);

  for (const socket of server.sockets) socket.resetAndDestroy();

  expect(await codeOf(reply.text())).toBe('CONNECTION_CLOSED');
});

test('reads a body of 100,000 chunks of one byte, with extensions', async ({ net, serveRaw }) => {
  const server = await serveRaw(`HTTP/1.1 200 OK\r\n${CHUNKED}${'1;a=b\r\nx\r\n'.repeat(100_000)}0\r\n\r\n`);

  expect(await net.get(server.url).text()).toBe('x'.repeat(100_000));
});
