import { pathOf } from '../../plugins/file/src/url-path.ts';
import { codeOf, expect, failure } from '../support/fixtures.ts';
import { test } from './files.ts';

test('reads a file named "a b#1%.txt" by its encoded URL', async ({ net, files }) => {
  files.write('a b#1%.txt', 'found');
  expect(await net.get(`${files.url('.')}/a%20b%231%25.txt`).text()).toBe('found');
});

test.for(['größe ☃', 'what?', 'a\\b', '%2F', '%00', 'line\nbreak'])(
  'reads a file named %j',
  async (name, { net, files }) => {
    expect(await net.get(files.write(name, 'found')).text()).toBe('found');
  },
);

test('ignores the query, the fragment and the host "localhost"', async ({ net, files }) => {
  const url = files.write('a', 'found').replace('file://', 'file://localhost');
  expect(await net.get(`${url}?version=2#top`).text()).toBe('found');
});

test('takes a host for a UNC path on Windows', () => {
  expect(pathOf(new URL('file://server/share/x'), true)).toBe('\\\\server\\share\\x');
  expect(pathOf(new URL('file:///C:/a%20b'), true)).toBe('C:\\a b');
});

test('refuses a host elsewhere, even if the path exists here', async ({ net, files }) => {
  expect(() => pathOf(new URL('file://server/share/x'), false)).toThrow('only Windows can reach');
  const error = await failure(net.get(files.write('a', 'local').replace('file://', 'file://127.0.0.1')));
  expect(error).toMatchObject({ code: 'INVALID_REQUEST', message: expect.stringContaining('names the host') });
});

test.for([
  ['file://./pipe/name', 'a device or a pipe'],
  ['file:///C:/a%5C..%5Cb', 'encoded slash'],
  ['file:///no-drive', 'no absolute path'],
])('refuses %s on Windows', ([url, reason]) => {
  expect(() => pathOf(new URL(url), true)).toThrow(reason);
});

test.for([
  ['a%00.txt', 'INVALID_REQUEST'],
  ['100%.txt', 'INVALID_REQUEST'],
  ['%FF', 'INVALID_REQUEST'],
  ['box%2Fa', 'ACCESS_DENIED'],
])('refuses the name %s with %s', async ([name, code], { net, files }) => {
  files.write('box/a', 'content');
  expect(await codeOf(net.get(`${files.url('.')}/${name}`))).toBe(code);
});

test('answers a name that is too long with 414', async ({ writer, files }) => {
  for (const root of [undefined, files.path('.')]) {
    for (const method of ['GET', 'PUT', 'DELETE']) {
      const error = await failure(writer.request(files.url('n'.repeat(300)), { method, file: { root } }));
      expect(error.reply?.status, error.message).toBe(414);
    }
  }
});

test('keeps files out of reach of net.fetch', async ({ net, files }) => {
  await expect(net.fetch(files.write('a', 'private'))).rejects.toThrow(TypeError);
});
