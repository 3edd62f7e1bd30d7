import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { codeOf, describe, expect, failure, test, until } from '../support/fixtures.ts';
import { runScript } from '../support/script.ts';
import { digest, MIB } from './flow.ts';

const BODY = randomBytes(8 * MIB);

describe.each([
  ['a plain reply', { body: BODY }],
  ['a compressed reply', { body: gzipSync(BODY, { level: 0 }), headers: { 'content-encoding': 'gzip' } }],
])('%s of 8 MiB that is not read', (_name, answer) => {
  test('blocks nobody: 20 arrive with 6 per host, and so does the next request', async ({ net, serve }) => {
    const server = await serve(({ url }) => (url === '/next' ? { body: 'next' } : answer));

    const replies = await Promise.all(Array.from({ length: 20 }, () => net.get(server.url)));

    expect(await net.get(`${server.url}next`).text()).toBe('next');
    const expected = digest(BODY);
    for (const reply of replies) expect(digest(await reply.bytes())).toBe(expected);
  });

  test('is not counted by idle() until it is read again', async ({ net, serve }) => {
    const reply = await net.get((await serve(answer)).url);
    await net.idle();
    expect([net.queue.running, reply.timings.end]).toEqual([0, undefined]);

    const reading = reply.bytes();
    await net.idle();

    expect(reply.timings.end).toBeGreaterThan(0);
    expect((await reading).length).toBe(BODY.length);
  });

  test('is dropped when it is the oldest of more than maxParked', async ({ createNet, serve }) => {
    const net = createNet({ queue: { maxParked: 2 } });
    const server = await serve(answer);
    const replies = [];
    while (replies.length < 3) {
      replies.push(await net.get(server.url));
      await net.idle();
    }

    await until(() => server.sockets.size === 2);
    const [oldest, ...others] = replies;
    expect(await failure(oldest.bytes())).toMatchObject({
      code: 'ABORTED',
      message: expect.stringMatching(/maxParked/),
    });
    for (const reply of others) expect((await reply.bytes()).length).toBe(BODY.length);
  });

  test('loses its connection when it is collected', async ({ net, serve }) => {
    const server = await serve(answer);
    await net.get(server.url).then(() => {});
    await net.idle();

    await until(() => {
      gc();
      return server.sockets.size === 0;
    });
  });

  test('is not collected while its stream is held', async ({ net, serve }) => {
    const stream = await net.get((await serve(answer)).url).then((reply) => reply.stream());
    await net.idle();
    gc();
    await new Promise(setImmediate);

    expect((await new Response(stream).arrayBuffer()).byteLength).toBe(BODY.length);
  });

  test.for([
    ['cancel()', 'cancel'],
    ['using', Symbol.dispose],
    ['await using', Symbol.asyncDispose],
  ])('loses its connection by %s', async ([, method], { net, serve }) => {
    const server = await serve(answer);
    const reply = await net.get(server.url);
    await net.idle();

    await reply[method]();

    await until(() => server.sockets.size === 0);
    expect(await codeOf(reply.bytes())).toBe('ABORTED');
  });

  test('fails with CLOSED after the manager has closed', async ({ net, serve }) => {
    const reply = await net.get((await serve(answer)).url);
    await net.idle();

    await net.close();

    expect(await codeOf(reply.bytes())).toBe('CLOSED');
  });

  test('keeps no process alive', async ({ serve }) => {
    const script = `
      import { createManager } from 'netyard';
      globalThis.reply = await createManager({ timeout: 600_000 }).get(process.argv[1]);
      console.log(reply.status);
    `;

    expect(await runScript(script, (await serve(answer)).url)).toBe('200');
  });

  test('keeps the process alive once it is read again', async ({ serve }) => {
    const script = `
      import { createManager } from 'netyard';
      const net = createManager({ timeout: { idle: Infinity } });
      const reply = await net.get(process.argv[1]);
      await net.idle();
      console.log((await reply.bytes()).length);
    `;

    expect(await runScript(script, (await serve(answer)).url)).toBe(String(BODY.length));
  });
});

test('a reader that stops to make another request does not wait for its own slot', async ({ createNet, serve }) => {
  const net = createNet({ queue: { perHost: 1 } });
  const server = await serve([{ body: BODY }, { body: 'inner' }]);
  const outer = await net.get(server.url);
  await outer.peek();

  expect(await net.get(server.url).text()).toBe('inner');
  expect(digest(await outer.bytes())).toBe(digest(BODY));
});
