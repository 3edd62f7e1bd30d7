import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { WebSocketServer } from 'ws';
import { expect, test, vi } from '../support/fixtures.ts';
import { listen } from '../support/servers.ts';
import { flood, MEBIBYTE, outcomeUnderCap } from './capped.ts';

vi.setConfig({ testTimeout: 60_000 });

const receive = (options) => `await (await net.connect(url, ${options})).receive();`;

async function serveTcp(cleanUp, onSocket) {
  const server = await listen(createServer(onSocket), { scheme: 'tcp' });
  cleanUp(server.close);
  return server.url;
}

async function serveWs(cleanUp, onPeer) {
  const http = createHttpServer();
  new WebSocketServer({ server: http, perMessageDeflate: true }).on('connection', (peer, { socket }) => {
    peer.on('error', () => {});
    onPeer(peer, socket);
  });
  const server = await listen(http, { scheme: 'ws' });
  cleanUp(server.close);
  return server.url;
}

test.for([
  ['a frame that claims 4 GiB', 'lengthPrefixed({ bytes: 4 })', '\xff\xff\xff\xff'],
  ['a line without end', "delimited('\\n')", 'a'],
])('%s is TOO_LARGE', async ([, framing, start], { cleanUp }) => {
  const url = await serveTcp(cleanUp, (socket) => flood(socket, start, 'a'));

  expect(await outcomeUnderCap(receive(`{ framing: ${framing} }`), url)).toBe('TOO_LARGE');
});

test('sends that nobody awaits or reads are TOO_LARGE', async ({ cleanUp }) => {
  const url = await serveTcp(cleanUp, () => {});
  const action = `
    const channel = await net.connect(url);
    const data = new Uint8Array(2 ** 20);
    await Promise.all(Array.from({ length: 1000 }, () => channel.send(data)));
  `;

  expect(await outcomeUnderCap(action, url)).toBe('TOO_LARGE');
});

test.for([
  ['claims a terabyte', '\x82\x7f\0\0\x01\0\0\0\0\0', 'a'],
  ['has large fragments without end', '\x02\x01a', `\0\x7e\xff\xff${'a'.repeat(65_535)}`],
  ['has tiny fragments without end', '\x02\x01a', '\0\x01a'],
])('a WebSocket message that %s is TOO_LARGE', async ([, start, unit], { cleanUp }) => {
  const url = await serveWs(cleanUp, (_, socket) => flood(socket, start, unit));

  expect(await outcomeUnderCap(receive('{}'), url)).toBe('TOO_LARGE');
});

test('a compressed WebSocket message counts as it is when inflated', async ({ cleanUp }) => {
  const url = await serveWs(cleanUp, (peer) => peer.send(Buffer.alloc(200 * MEBIBYTE)));

  expect(await outcomeUnderCap(receive('{ ws: { compression: true } }'), url)).toBe('TOO_LARGE');
});

test('a WebSocket handshake without end is a PROTOCOL_ERROR', async ({ serveRaw }) => {
  const server = await serveRaw((socket) => flood(socket, 'HTTP/1.1 101 Switching Protocols\r\nX: ', 'a'));

  expect(await outcomeUnderCap(receive('{}'), server.url.replace('http', 'ws'))).toBe('PROTOCOL_ERROR');
});
