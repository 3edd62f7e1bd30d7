import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { NetworkError } from 'netyard';
import { describe, expect, test, until } from '../support/fixtures.ts';

const moved = (status) => ({ status, headers: { location: '/next' } });

/** The code of our error behind the standard's `TypeError`. */
async function causeOf(promise) {
  const error = await promise.then(
    () => expect.fail('expected a failure'),
    (reason) => reason,
  );
  expect(error).toBeInstanceOf(TypeError);
  expect(error.cause).toBeInstanceOf(NetworkError);
  return error.cause.code;
}

function formOf(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  return form;
}

describe('the response', () => {
  test('is a standard one, from a fetch that is already bound', async ({ net, serve }) => {
    const headers = { 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'gzip', 'content-type': 'image/png' };
    const server = await serve({ status: 201, headers, body: gzipSync('png') });
    const { fetch } = net;

    const response = await fetch(new URL(`${server.url}a?b#c`));
    const clone = response.clone();

    expect(response).toBeInstanceOf(Response);
    for (const { status, statusText, ok, url, redirected, type } of [response, clone]) {
      expect([status, statusText, ok, url, redirected, type]).toEqual([
        201,
        'Created',
        true,
        `${server.url}a?b`,
        false,
        'basic',
      ]);
    }
    expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2']);
    expect([await response.text(), response.bodyUsed]).toEqual(['png', true]);
    expect(await clone.blob()).toMatchObject({ type: 'image/png', size: 3 });
  });

  test.for([404, 500, 999])('of status %i is no failure', async (status, { net, serve }) => {
    const response = await net.fetch((await serve({ status, body: 'why' })).url);

    expect([response.status, response.ok, await response.text()]).toEqual([status, false, 'why']);
  });

  test.for([
    ['GET', 204],
    ['GET', 205],
    ['GET', 304],
    ['HEAD', 200],
  ])('to %s with %i has a null body', async ([method, status], { net, serve }) => {
    const response = await net.fetch((await serve({ status })).url, { method });

    expect([response.status, response.body]).toEqual([status, null]);
  });

  test('streams, and closes its connection when it is cancelled', async ({ net, serve }) => {
    const server = await serve((_request, response) => void response.write('first'));
    const reader = (await net.fetch(server.url)).body.getReader();

    expect(Buffer.from((await reader.read()).value).toString()).toBe('first');
    await reader.cancel();
    await until(() => server.sockets.size === 0);
  });
});

describe.each([
  ['init', (url, init) => [url, init]],
  ['a Request', (url, init) => [new Request(url, init)]],
])('given in %s', (_name, argumentsOf) => {
  test.for([
    ['text', 'größe'],
    ['empty text', ''],
    ['bytes', new Uint8Array([1, 2, 3])],
    ['a Blob', new Blob(['png'], { type: 'image/png' })],
    ['URLSearchParams', new URLSearchParams('a=1 2')],
    ['an object, as its text', { toString: () => 'text' }],
  ])("%s goes as by Node's fetch, and again after a 307", async ([, body], { net, serve }) => {
    const server = await serve([moved(307), {}]);
    const model = new Response(body);
    const expected = Buffer.from(await model.arrayBuffer());

    await net.fetch(...argumentsOf(server.url, { method: 'post', body, headers: new Headers({ 'X-A': '1' }) }));

    const headers = { 'x-a': '1', 'content-length': String(expected.length) };
    expect(server.requests).toMatchObject(Array(2).fill({ method: 'POST', body: expected, headers }));
    expect(server.requests[1].headers['content-type'] ?? null).toBe(model.headers.get('content-type'));
  });

  test('a FormData is sent with its boundary and length', async ({ net, serve }) => {
    const server = await serve();

    await net.fetch(...argumentsOf(server.url, { method: 'POST', body: formOf({ a: '1', b: new Blob(['xy']) }) }));

    const [{ body, headers }] = server.requests;
    const form = await new Response(body, { headers }).formData();
    expect([form.get('a'), await form.get('b').text(), headers['content-length']]).toEqual([
      '1',
      'xy',
      `${body.length}`,
    ]);
  });

  test('a stream is sent as it comes', async ({ net, serve }) => {
    const server = await serve((request, response) => void request.pipe(response), { readBody: false });
    const { readable, writable } = new TextEncoderStream();
    const writer = writable.getWriter();
    void writer.write('ping');

    const response = await net.fetch(...argumentsOf(server.url, { method: 'POST', body: readable, duplex: 'half' }));
    await writer.close();

    expect(await response.text()).toBe('ping');
  });

  test('redirect is followed, handed over or refused', async ({ net, serve }) => {
    const server = await serve(({ url }) => (url === '/' ? moved(302) : {}));
    const fetchWith = (redirect) => net.fetch(...argumentsOf(server.url, { redirect }));

    expect(await fetchWith('follow')).toMatchObject({ status: 200, redirected: true, url: `${server.url}next` });
    const manual = await fetchWith('manual');
    expect([manual.status, manual.redirected, manual.headers.get('location')]).toEqual([302, false, '/next']);
    expect(await causeOf(fetchWith('error'))).toBe('UNSAFE_REDIRECT');
  });

  test('a signal that is already aborted sends nothing', async ({ net, serve }) => {
    const server = await serve();

    await expect(net.fetch(...argumentsOf(server.url, { signal: AbortSignal.abort('why') }))).rejects.toBe('why');
    expect(server.connections).toBe(0);
  });

  test('a signal ends the wait with its reason, even after a garbage collection', async ({ net, serve }) => {
    const controller = new AbortController();
    const server = await serve(() => {
      gc();
      controller.abort();
    });

    const response = net.fetch(...argumentsOf(server.url, { signal: controller.signal }));

    await expect(response).rejects.toMatchObject({ name: 'AbortError' });
  });

  test.for([
    ['is still arriving', (_request, response) => void response.write('part')],
    ['has arrived but is unread', { body: 'whole' }],
  ])('a signal fails a body that %s with its reason', async ([, answer], { net, serve }) => {
    const controller = new AbortController();
    const reason = new Error('enough');
    const response = await net.fetch(...argumentsOf((await serve(answer)).url, { signal: controller.signal }));
    await new Promise(setImmediate);
    gc();

    controller.abort(reason);

    await expect(response.text()).rejects.toBe(reason);
  });
});

test('init wins over a Request, whose body is used up', async ({ net, serve }) => {
  const server = await serve();
  const request = new Request(server.url, { method: 'POST', body: 'a', headers: { 'x-old': '1' } });

  await net.fetch(request, { method: 'PUT', headers: [['x-new', '2']] });

  expect(server.requests[0]).toMatchObject({ method: 'PUT', text: 'a', headers: { 'x-new': '2' } });
  expect(server.requests[0].headers).not.toHaveProperty('x-old');
  await expect(net.fetch(request)).rejects.toThrow(TypeError);
});

test("takes the manager's defaults, and ignores members that it does not know", async ({ net, serve }) => {
  const server = await serve();
  const api = net.extend({ baseUrl: `${server.url}v1`, headers: { 'x-app': 'mine' } });

  await api.fetch('users', { next: { revalidate: 1 }, credentials: 'include', keepalive: true });

  expect(server.requests[0]).toMatchObject({ url: '/v1/users', headers: { 'x-app': 'mine' } });
});

describe('rejects with a TypeError', () => {
  test.for([
    ['a body on a GET', { body: 'a' }],
    ['a forbidden method', { method: 'TRACE' }],
    ['a line break in a header', { headers: { a: 'b\r\nc: d' } }],
    ['an unknown redirect mode', { redirect: 'safe' }],
  ])('for %s', async ([, init], { net, serve }) => {
    const server = await serve();

    await expect(net.fetch(server.url, init)).rejects.toThrow(TypeError);
    expect(server.connections).toBe(0);
  });

  test('and our cause for a bad URL, a dropped connection and a closed manager', async ({ net, serveRaw }) => {
    const server = await serveRaw((socket) => socket.end());

    expect(await causeOf(net.fetch('not a URL'))).toBe('INVALID_REQUEST');
    expect(await causeOf(net.fetch(server.url.replace('//', '//user:secret@')))).toBe('INVALID_REQUEST');
    expect(await causeOf(net.fetch(server.url))).toBe('CONNECTION_CLOSED');
    await net.close();
    expect(await causeOf(net.fetch(server.url))).toBe('CLOSED');
  });

  test('from a body that is cut', async ({ net, serveRaw }) => {
    const server = await serveRaw((socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart'));

    expect(await causeOf((await net.fetch(server.url)).text())).toBe('CONNECTION_CLOSED');
  });

  test('for file: and unknown schemes, but not for data:', async ({ net, folder }) => {
    const url = pathToFileURL(join(folder, 'private'));
    await writeFile(url, 'private');

    expect(await causeOf(net.fetch(url))).toBe('UNSUPPORTED_SCHEME');
    expect(await causeOf(net.fetch('unheard:of'))).toBe('UNSUPPORTED_SCHEME');
    expect(await (await net.fetch('data:,public')).text()).toBe('public');
  });
});

describe('integrity', () => {
  const sum = (algorithm, text) => `${algorithm}-${createHash(algorithm).update(text).digest('base64')}`;

  test.for([
    ['a right digest', sum('sha256', 'ok')],
    ['one right digest of two', `${sum('sha384', 'other')} ${sum('sha384', 'ok')}?option`],
    ['only an unknown algorithm', sum('md5', 'other')],
  ])('passes with %s', async ([, integrity], { net, serve }) => {
    const response = await net.fetch((await serve({ body: 'ok' })).url, { integrity });

    expect(await response.text()).toBe('ok');
  });

  test.for([
    ['a wrong digest', sum('sha256', 'other')],
    ['a right weak digest and a wrong strong one', `${sum('sha256', 'ok')} ${sum('sha512', 'other')}`],
  ])('fails with %s', async ([, integrity], { net, serve }) => {
    expect(await causeOf(net.fetch((await serve({ body: 'ok' })).url, { integrity }))).toBe('BAD_CONTENT');
  });
});
