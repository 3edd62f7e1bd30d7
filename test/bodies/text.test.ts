import { codeOf, expect, test } from '../support/fixtures.ts';

const hex = (digits) => Buffer.from(digits, 'hex');

test.for([
  ['text/plain; charset=iso-8859-1', 'e980', 'é€'],
  ['text/plain;CHARSET=Windows-1252', 'e980', 'é€'],
  ['text/plain; x=y; charset="latin1"', 'e980', 'é€'],
  ['text/plain; charset=Shift_JIS', '93fa967b', '日本'],
  ['text/plain; charset=utf-16', 'fffee900ac20', 'é€'],
  ['text/plain; charset=utf-16', 'feff00e920ac', 'é€'],
  ['text/plain; charset=utf-16be', '00e920ac', 'é€'],
  ['text/plain', 'fffee900', 'é'],
  ['text/plain; charset=iso-8859-1', 'efbbbfc3a9', 'é'],
  ['text/plain; charset="UTF-8"; x=y', 'c3a9', 'é'],
  ['text/plain; x="charset=latin1"', 'c3a9', 'é'],
  ['text/plain; charset=no-such-thing', 'c3a9', 'é'],
  ['not a type; charset=', 'c3a9', 'é'],
  ['text/plain', '61ff62', 'a\ufffdb'],
  [undefined, 'c3a9', 'é'],
])('under %s, text() reads %s as %s', async ([type, bytes, text], { net, serve }) => {
  const server = await serve({ headers: type && { 'content-type': type }, body: hex(bytes) });

  expect(await net.get(server.url).text()).toBe(text);
});

test('text() joins a character that is split between chunks', async ({ net, serveRaw }) => {
  const server = await serveRaw(
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n\xc3\r\n1\r\n\xa9\r\n0\r\n\r\n',
  );

  expect(await net.get(server.url).text()).toBe('é');
});

test('json() skips a byte-order mark, and bytes() keeps it', async ({ net, serve }) => {
  const body = Buffer.from('\ufeff{"a":1}');
  const server = await serve({ headers: { 'content-type': 'application/json' }, body });

  expect(await net.get(server.url).json()).toEqual({ a: 1 });
  expect(Buffer.from(await net.get(server.url).bytes())).toEqual(body);
});

test.for(['', '{"a":', '<html>'])('json() of %j is BAD_CONTENT', async (body, { net, serve }) => {
  const server = await serve({ body });

  expect(await codeOf(net.get(server.url).json())).toBe('BAD_CONTENT');
});
