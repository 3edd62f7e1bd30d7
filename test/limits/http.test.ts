import { createSecureServer } from 'node:http2';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { serverCertificate } from '../support/certificates.ts';
import { expect, test, vi } from '../support/fixtures.ts';
import { listen } from '../support/servers.ts';
import { flood, MEBIBYTE, outcomeUnderCap } from './capped.ts';

vi.setConfig({ testTimeout: 60_000 });

const STATUS = 'return (await net.get(url)).status;';
const COLLECT = 'await net.get(url, { maxBodyBytes: 16 * 2 ** 20 }).bytes();';
const OK = 'HTTP/1.1 200 OK\r\n';

/** Members of a gzip file may follow one another, so this stands for 4 GiB. */
const BOMB = Buffer.concat(Array(1024).fill(gzipSync(Buffer.alloc(4 * MEBIBYTE))));

test.for([
  ['one header', `${OK}X: `, 'a'],
  ['many headers', OK, 'X: a\r\n'],
  ['a status line', 'HTTP/1.1 200 ', 'a'],
  ['interim responses', '', 'HTTP/1.1 102 Processing\r\n\r\n'],
  ['a chunk extension', `${OK}Transfer-Encoding: chunked\r\n\r\n1;`, 'a'],
  ['trailers', `${OK}Transfer-Encoding: chunked\r\n\r\n0\r\n`, 'X: a\r\n'],
  ['a body', `${OK}\r\n`, 'a'],
  ['a body that claims a terabyte', `${OK}Content-Length: ${2 ** 40}\r\n\r\n`, 'a'],
])('%s without end is TOO_LARGE', async ([, start, unit], { serveRaw }) => {
  const server = await serveRaw((socket) => flood(socket, start, unit));

  expect(await outcomeUnderCap(COLLECT, server.url)).toBe('TOO_LARGE');
});

test.for([
  [250, 200],
  [270, 'TOO_LARGE'],
])('%i KiB of headers give %s in both versions of HTTP', async ([kibibytes, outcome], { serve, cleanUp }) => {
  // Alike, so that HTTP/2 compresses them into the few frames that Node takes for one head.
  const headers = { 'x-filler': Array(kibibytes).fill('a'.repeat(980)) };
  const options = { ...serverCertificate, maxSendHeaderBlockLength: MEBIBYTE };
  const answer = (_, response) => response.writeHead(200, headers).end();
  const http2 = await listen(createSecureServer(options, answer), { scheme: 'https' });
  cleanUp(http2.close);

  expect(await outcomeUnderCap(STATUS, (await serve({ headers })).url)).toBe(outcome);
  expect(await outcomeUnderCap(STATUS, http2.url)).toBe(outcome);
});

test.for([
  ['gzip', () => BOMB],
  ['gzip, br', () => brotliCompressSync(BOMB, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } })],
])('a bomb in %s is TOO_LARGE', async ([coding, makeBody], { serve }) => {
  const server = await serve({ headers: { 'content-encoding': coding }, body: makeBody() });

  expect(await outcomeUnderCap(COLLECT, server.url)).toBe('TOO_LARGE');
});

test('by default a bomb ends at 512 MiB', async ({ serve }) => {
  const server = await serve({ headers: { 'content-encoding': 'gzip' }, body: BOMB });

  expect(await outcomeUnderCap('await net.get(url).bytes();', server.url, { mayGrowMebibytes: 1200 })).toBe(
    'TOO_LARGE',
  );
});

test('a bomb that is streamed is decoded only as far as it is read', async ({ serve }) => {
  const server = await serve({ headers: { 'content-encoding': 'gzip' }, body: BOMB });
  const action = `
    let size = 0;
    for await (const chunk of await net.get(url)) if ((size += chunk.length) > 2 ** 28) return 'enough';
  `;

  expect(await outcomeUnderCap(action, server.url)).toBe('enough');
});

test('a sixth content coding is BAD_CONTENT', async ({ serve }) => {
  const server = await serve({ headers: { 'content-encoding': Array(6).fill('gzip').join() }, body: BOMB });

  expect(await outcomeUnderCap(COLLECT, server.url)).toBe('BAD_CONTENT');
});

test('redirects end after twenty, though each has a body without end', async ({ serveRaw }) => {
  const server = await serveRaw((socket) => flood(socket, 'HTTP/1.1 302 Found\r\nLocation: /\r\n\r\n', 'a'));

  expect(await outcomeUnderCap(STATUS, server.url)).toBe('TOO_MANY_REDIRECTS');
  expect(server.requests).toHaveLength(21);
});

test("an error's body is cut at 1 MiB", async ({ serveRaw }) => {
  const server = await serveRaw((socket) => flood(socket, 'HTTP/1.1 500 Oops\r\n\r\n', 'a'));
  const action = 'return net.get(url).catch(async ({ reply }) => (await reply.bytes()).length);';

  expect(await outcomeUnderCap(action, server.url)).toBe(MEBIBYTE);
});

test("a proxy's headers without end are PROXY_FAILED", async ({ serveRaw }) => {
  const proxy = await serveRaw((socket) => flood(socket, OK, 'X: a\r\n'));

  expect(await outcomeUnderCap(`await net.get('https://a.test', { proxy: url });`, proxy.url)).toBe('PROXY_FAILED');
});
