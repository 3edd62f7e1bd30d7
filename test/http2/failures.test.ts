import { Readable } from 'node:stream';
import { codeOf, describe, expect, failure, until } from '../support/fixtures.ts';
import { answer, echo, frames, test, times } from './fixtures.ts';

const [NO_ERROR, PROTOCOL_ERROR, INTERNAL_ERROR, REFUSED_STREAM, CANCEL, HTTP_1_1_REQUIRED] = [0, 1, 2, 7, 8, 13];
const send = (socket, ...parts) => socket.write(Buffer.concat(parts));

describe('a connection that the server retires', () => {
  test('finishes a body that is under way', async ({ client, serve2 }) => {
    const server = await serve2((stream, _headers, count) => (count === 0 ? stream.respond() : answer(stream)));
    const reply = await client.get(server.url);
    const { stream } = server.requests[0];

    stream.write('before ');
    stream.session.goaway(NO_ERROR, stream.id);
    await until(async () => (await client.get(server.url).text()) && server.connections === 2);
    stream.end('after');

    expect(await reply.text()).toBe('before after');
  });

  test('loses no POST, though it takes only two each time', async ({ plainClient, serveFrames }) => {
    const server = await serveFrames(
      (socket, id) => id === 3 && send(socket, frames.goaway(3), frames.ok(1), frames.ok(3)),
    );

    const texts = await times(40, () => plainClient.post(server.url, { body: 'text' }).text());

    expect([texts, server.connections]).toEqual([Array(40).fill('ok'), 20]);
  });

  test.for([
    ['REFUSED_STREAM', (id) => frames.reset(id, REFUSED_STREAM)],
    ['a graceful GOAWAY', () => frames.goaway(0)],
    ['a GOAWAY with an error', () => frames.goaway(0, INTERNAL_ERROR)],
  ])('has a POST sent again after %s, but not for ever', async ([, refusal], { plainClient, serveFrames }) => {
    const server = await serveFrames((socket, id, count) => socket.write(count === 1 ? frames.ok(id) : refusal(id)));

    expect(await plainClient.post(server.url, { body: 'text' }).text()).toBe('ok');
    expect(await failure(plainClient.get(server.url))).toMatchObject({ code: 'CONNECTION_CLOSED', unsent: true });
  });

  test.for([REFUSED_STREAM, HTTP_1_1_REQUIRED])(
    'has no POST sent again that it took, though its GOAWAY has the code %i',
    async (code, { client, serve2 }) => {
      const server = await serve2((stream) => stream.session.goaway(code, stream.id), { allowHTTP1: true });
      server.server.on('request', (request, response) => request.httpVersion === '1.1' && response.end());

      expect(await failure(client.post(server.url, { body: 'text' }))).toMatchObject({ unsent: false });
      expect(server.connections).toBe(1);
    },
  );

  test('has a GET that it took sent again over 1.1, if its GOAWAY asks for that', async ({ client, serve2 }) => {
    const server = await serve2((stream) => stream.session.goaway(HTTP_1_1_REQUIRED, stream.id), { allowHTTP1: true });
    server.server.on('request', (request, response) => request.httpVersion === '1.1' && response.end());

    expect((await client.get(server.url)).attributes.httpVersion).toBe('1.1');
  });

  test('sends a refused stream again only if it was spooled', async ({ client, serve2 }) => {
    const server = await serve2((stream, _headers, count) => (count < 2 ? stream.close(REFUSED_STREAM) : echo(stream)));
    const post = (options) => client.post(server.url, { body: Readable.from(['once']), ...options });

    expect(await failure(post())).toMatchObject({ code: 'CONNECTION_CLOSED', unsent: true });
    expect(await post({ spool: true }).text()).toBe('once');
  });
});

describe.each(['end', 'resetAndDestroy'])('a session that the server drops by %s() as it is reused', (drop) => {
  const dropOnReuse = (socket, id) => (id === 1 ? socket.write(frames.ok(id)) : socket[drop]());

  test('has a GET sent again, and fails a POST', async ({ plainClient, serveFrames }) => {
    const server = await serveFrames(dropOnReuse);
    await plainClient.get(server.url).text();

    expect(await plainClient.get(server.url).text()).toBe('ok');
    expect(await failure(plainClient.post(server.url))).toMatchObject({ code: 'CONNECTION_CLOSED', unsent: false });
    expect(server.connections).toBe(2);
  });
});

describe.each([
  ['a reset with NO_ERROR', (socket) => socket.write(frames.reset(1, NO_ERROR)), 'CONNECTION_CLOSED'],
  ['a reset with CANCEL', (socket) => socket.write(frames.reset(1, CANCEL)), 'CONNECTION_CLOSED'],
  ['a reset with INTERNAL_ERROR', (socket) => socket.write(frames.reset(1, INTERNAL_ERROR)), 'CONNECTION_CLOSED'],
  ['a reset with PROTOCOL_ERROR', (socket) => socket.write(frames.reset(1, PROTOCOL_ERROR)), 'PROTOCOL_ERROR'],
  ['a GOAWAY with an error', (socket) => socket.write(frames.goaway(1, INTERNAL_ERROR)), 'CONNECTION_CLOSED'],
  ['a GOAWAY and the end of the connection', (socket) => socket.end(frames.goaway(1)), 'CONNECTION_CLOSED'],
  ['the end of the connection', (socket) => socket.end(), 'CONNECTION_CLOSED'],
  ['a reset of the connection', (socket) => socket.resetAndDestroy(), 'CONNECTION_CLOSED'],
])('%s', (_name, cut, code) => {
  test('fails a request that has no answer yet', async ({ plainClient, serveFrames }) => {
    const server = await serveFrames(cut);

    expect([await codeOf(plainClient.get(server.url)), server.connections]).toEqual([code, 1]);
  });

  test('fails a body that has no length', async ({ plainClient, serveFrames }) => {
    const server = await serveFrames((socket, id) => send(socket, frames.head(id), frames.data(id, 'part')));
    const reply = await plainClient.get(server.url);

    cut([...server.sockets][0]);

    expect(await codeOf(reply.text())).toBe(code);
  });
});

test.for([3, 30])('fails a body of 10 bytes that was declared as %i', async (length, { client, serve2 }) => {
  const server = await serve2((stream) => answer(stream, '0123456789', { 'content-length': length }));

  expect(await codeOf(client.get(server.url).text())).toMatch(/PROTOCOL_ERROR|CONNECTION_CLOSED/);
});

test('never ends an upload whose source fails', async ({ plainClient, serveFrames }) => {
  const server = await serveFrames(() => {});
  const has = (wanted) => server.received.some(({ type }) => type === wanted);
  async function* body() {
    yield 'part';
    await until(() => has('DATA'));
    throw new Error('the disk failed');
  }

  await expect(plainClient.put(server.url, { body: body() })).rejects.toThrow('the disk failed');

  await until(() => has('RST_STREAM'));
  expect(server.received.filter(({ type }) => type === 'DATA').map(({ flags }) => flags)).toEqual([0]);
});

test('takes 200 KB of headers, and refuses 300 KB', async ({ client, serve2 }) => {
  const fill = (count) => ({ 'x-filler': Array(count).fill('a'.repeat(1000)) });
  const server = await serve2((stream, { ':path': path }) => answer(stream, 'ok', fill(Number(path.slice(1)))), {
    maxSendHeaderBlockLength: 1e6,
  });

  expect(await codeOf(client.get(`${server.url}300`))).toBe('TOO_LARGE');
  expect((await client.get(`${server.url}200`)).headers.getAll('x-filler')).toHaveLength(200);
  expect(await codeOf(client.get(`${server.url}300`))).toBe('TOO_LARGE');
});

test('keeps an unread body that was whole when its session failed', async ({ plainClient, serveFrames }) => {
  const pieces = [...Array(6).fill(frames.data(1, 'x'.repeat(10_000))), frames.data(1, '', { end: true })];
  const server = await serveFrames((socket) =>
    send(socket, frames.head(1), ...pieces, frames.goaway(1, INTERNAL_ERROR)),
  );

  const reply = await plainClient.get(server.url);
  await until(() => server.sockets.size === 0);

  expect(await reply.text()).toHaveLength(60_000);
});
