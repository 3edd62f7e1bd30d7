import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { digest, MIB } from '../bodies/flow.ts';
import { answer, dateAt, describe, expect, outcome, STORES } from './fixtures.ts';

const WHOLE = answer('max-age=60', '0123456789', { etag: '"v1"', 'last-modified': dateAt(-100) });
const part = (range, body, headers) => ({
  ...answer('max-age=60', body, { 'content-range': `bytes ${range}/10`, ...headers }),
  status: 206,
});
const asking = (range, headers) => ({ headers: { range: `bytes=${range}`, ...headers }, throwOnStatus: false });

describe.each(STORES)('in the %s store', (_kind, test) => {
  test.for([
    ['2-4', 206, 'bytes 2-4/10', '234'],
    ['7-', 206, 'bytes 7-9/10', '789'],
    ['-2', 206, 'bytes 8-9/10', '89'],
    ['8-99', 206, 'bytes 8-9/10', '89'],
    ['10-', 416, 'bytes */10', ''],
    ['0-1,4-5', 200, undefined, '0123456789'],
  ])('an entry answers the range %s with %i', async ([range, status, contentRange, text], { net, origin }) => {
    const { url } = await origin(WHOLE);
    await net.get(url).text();

    const reply = await net.get(url, asking(range));

    expect([reply.cache, reply.status, reply.headers.get('content-range')]).toEqual(['hit', status, contentRange]);
    expect([await reply.text(), Number(reply.headers.get('content-length') ?? 0)]).toEqual([text, text.length]);
  });

  test.for([
    ['"v1"', 'hit 01'],
    [dateAt(-100), 'hit 01'],
    ['"v0"', 'hit 0123456789'],
    ['W/"v1"', 'hit 0123456789'],
    [dateAt(-99), 'hit 0123456789'],
  ])('If-Range: %s gets: %s', async ([condition, expected], { net, origin }) => {
    const { url } = await origin(WHOLE);
    await net.get(url).text();

    expect(await outcome(net.get(url, asking('0-1', { 'if-range': condition })))).toBe(expected);
  });

  test('a range is cut from the middle of a large entry', async ({ net, origin }) => {
    const body = randomBytes(3 * MIB);
    const { url } = await origin(answer('max-age=60', body));
    await net.get(url).bytes();

    const reply = await net.get(url, asking(`${MIB - 3}-${2 * MIB + 3}`));

    expect([reply.cache, digest(await reply.bytes())]).toEqual(['hit', digest(body.subarray(MIB - 3, 2 * MIB + 4))]);
  });

  test('a cacheable 206 answers neither another range nor the whole', async ({ net, origin }) => {
    const { url } = await origin([part('0-3', '0123'), part('4-7', '4567'), WHOLE]);

    expect(await outcome(net.get(url, asking('0-3')))).toBe('miss 0123');
    expect(await outcome(net.get(url, asking('4-7')))).toBe('miss 4567');
    expect(await outcome(net.get(url))).toBe('miss 0123456789');
  });

  test('a stale entry is revalidated and then cut', async ({ net, origin, clock }) => {
    const { url } = await origin([WHOLE, { status: 304 }]);
    await net.get(url).text();
    clock.advance(60);

    expect(await outcome(net.get(url, asking('2-4')))).toBe('revalidated 234');
  });

  test('a part of a newer body removes the entry', async ({ net, origin, clock }) => {
    const { url } = await origin([WHOLE, part('0-1', 'ab', { etag: '"v2"' })]);
    await net.get(url).text();
    clock.advance(60);

    expect(await outcome(net.get(url, asking('0-1')))).toBe('miss ab');
    expect(await net.cache.stats()).toMatchObject({ entries: 0 });
  });

  test('a range is not cut from a compressed entry', async ({ net, origin }) => {
    const compressed = answer('max-age=60', gzipSync('0123456789'), { 'content-encoding': 'gzip' });
    const { url } = await origin([compressed, part('2-4', '234')]);
    await net.get(url).text();

    expect(await outcome(net.get(url, asking('2-4')))).toBe('miss 234');
  });
});
