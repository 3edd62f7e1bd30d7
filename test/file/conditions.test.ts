import { randomBytes } from 'node:crypto';
import { statSync, utimesSync } from 'node:fs';
import { describe, expect, until } from '../support/fixtures.ts';
import { LARGE_BYTES, LONG_AGO, statusOf, test } from './files.ts';

const SAME = LONG_AGO.toUTCString();
const EARLIER = new Date(LONG_AGO.getTime() - 1000).toUTCString();

describe.each([100, LARGE_BYTES])('a file of %i bytes', (size) => {
  const content = randomBytes(size);

  test.for([
    [{ 'if-none-match': 'TAG' }, 304],
    [{ 'if-none-match': '"other", W/TAG' }, 304],
    [{ 'if-none-match': '*' }, 304],
    [{ 'if-none-match': '"other"', 'if-modified-since': SAME }, 200],
    [{ 'if-modified-since': SAME }, 304],
    [{ 'if-modified-since': EARLIER }, 200],
    [{ 'if-modified-since': '2999' }, 200],
    [{ 'if-match': '"other", TAG' }, 200],
    [{ 'if-match': 'W/TAG' }, 412],
    [{ 'if-match': '"other"', 'if-none-match': 'TAG' }, 412],
    [{ 'if-match': 'TAG', 'if-unmodified-since': EARLIER }, 200],
    [{ 'if-unmodified-since': SAME }, 200],
    [{ 'if-unmodified-since': EARLIER }, 412],
    [{ range: 'bytes=0-1', 'if-none-match': 'TAG' }, 304],
    [{ range: 'bytes=0-1', 'if-range': 'TAG' }, 206],
    [{ range: 'bytes=0-1', 'if-range': SAME }, 206],
    [{ range: 'bytes=0-1', 'if-range': 'W/TAG' }, 200],
    [{ range: 'bytes=0-1', 'if-range': EARLIER }, 200],
  ])('answers %j with %i', async ([conditions, status], { net, files }) => {
    const url = files.write('a', content);
    // Half a second that no HTTP date can say.
    utimesSync(files.path('a'), LONG_AGO, new Date(LONG_AGO.getTime() + 500));
    const etag = (await net.head(url)).headers.get('etag');
    const headers = Object.entries(conditions).map(([name, value]) => [name, value.replace('TAG', etag)]);
    const reply = await net.get(url, { headers, throwOnStatus: false });

    expect(reply.status).toBe(status);
    expect((await reply.bytes()).length).toBe({ 200: size, 206: 2 }[status] ?? 0);
    if (status !== 412) expect(reply.headers.get('etag')).toBe(etag);
  });

  test.for([
    ['bytes=0-0', 0, 0],
    ['BYTES=10-19', 10, 19],
    ['bytes=10-', 10, size - 1],
    ['bytes=10-99999999999999999999', 10, size - 1],
    ['bytes=-7', size - 7, size - 1],
    ['bytes=-9999999', 0, size - 1],
  ])('gives the part for %s', async ([range, first, last], { net, files }) => {
    const reply = await net.get(files.write('a', content), { headers: { range } });

    expect(reply.status).toBe(206);
    expect(reply.headers.get('content-range')).toBe(`bytes ${first}-${last}/${size}`);
    expect(reply.headers.get('content-length')).toBe(String(last - first + 1));
    expect(content.subarray(first, last + 1).equals(await reply.bytes())).toBe(true);
  });

  test.for(['bytes=0-1,5-6', 'bytes=9-3', 'bytes=-', 'lines=1-2'])(
    'gives the whole for %s',
    async (range, { net, files }) => {
      const reply = await net.get(files.write('a', content), { headers: { range } });
      expect([reply.status, (await reply.bytes()).length]).toEqual([200, size]);
    },
  );

  test.for([`bytes=${size}-`, 'bytes=-0'])('answers %s with 416', async (range, { net, files }) => {
    const reply = await net.get(files.write('a', content), { headers: { range }, throwOnStatus: false });
    expect([reply.status, reply.headers.get('content-range')]).toEqual([416, `bytes */${size}`]);
  });
});

test('ignores a range on HEAD, on a folder, and for the tail of an empty file', async ({ net, files }) => {
  const headers = { range: 'bytes=-1' };
  expect(await statusOf(net, files.write('a', 'content'), { method: 'HEAD', headers })).toBe(200);
  expect(await statusOf(net, files.url('.'), { headers })).toBe(200);
  expect(await statusOf(net, files.write('empty', ''), { headers })).toBe(200);
});

test('gives a new tag to new content of the same size and modification time', async ({ net, files }) => {
  function writeLongAgo(content) {
    files.write('a', content);
    utimesSync(files.path('a'), LONG_AGO, LONG_AGO);
    return statSync(files.path('a')).ctimeMs;
  }
  const firstChange = writeLongAgo('one');
  const etag = (await net.head(files.url('a'))).headers.get('etag');
  await until(() => writeLongAgo('two') > firstChange, "the file system's clock to tick");

  expect(await net.get(files.url('a'), { headers: { 'if-none-match': etag } }).text()).toBe('two');
});
