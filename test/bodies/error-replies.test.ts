import { gzipSync } from 'node:zlib';
import { expect, failure, test, until } from '../support/fixtures.ts';
import { MIB } from './flow.ts';
import { everyReader } from './readers.ts';

test.for([
  [400, 'BAD_STATUS'],
  [401, 'AUTH_REQUIRED'],
  [403, 'ACCESS_DENIED'],
  [404, 'NOT_FOUND'],
  [410, 'NOT_FOUND'],
  [500, 'BAD_STATUS'],
])('%i is %s, with the reply', async ([status, code], { net, serve }) => {
  const server = await serve({ status, headers: { 'x-request': '7' } });

  const error = await failure(net.get(server.url));

  expect(error).toMatchObject({ code, url: server.url, reply: { status, ok: false } });
  expect(error.reply.headers.get('x-request')).toBe('7');
});

test.for(everyReader)(
  '%s reads the body of an error after the manager has closed',
  async ([, read], { net, serve }) => {
    const server = await serve({ status: 422, headers: { 'content-encoding': 'gzip' }, body: gzipSync('{"why":1}') });
    const { reply } = await failure(net.get(server.url));
    await net.close();

    expect((await read(reply)).toString()).toBe('{"why":1}');
  },
);

test('an error whose body is never read frees its slot and its connection', async ({ net, serve }) => {
  const server = await serve({ status: 500, body: Buffer.alloc(MIB / 2) });

  await failure(net.get(server.url));
  await failure(net.get(server.url));

  expect([net.queue.running, server.connections]).toEqual([0, 1]);
});

test('only the first 1 MiB is kept, unless throwOnStatus is off', async ({ net, serve }) => {
  const server = await serve({ status: 500, body: Buffer.alloc(8 * MIB) });

  const { reply } = await failure(net.get(server.url));

  expect((await reply.bytes()).length).toBe(MIB);
  await until(() => server.sockets.size === 0);
  expect((await net.get(server.url, { throwOnStatus: false }).bytes()).length).toBe(8 * MIB);
});

test('the status is reported even when its body is cut', async ({ net, serveRaw }) => {
  const server = await serveRaw((socket) => socket.end('HTTP/1.1 503 Busy\r\nContent-Length: 100\r\n\r\npart'));

  const error = await failure(net.get(server.url));

  expect([error.code, await error.reply.text()]).toEqual(['BAD_STATUS', 'part']);
});
