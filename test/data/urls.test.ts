import fc from 'fast-check';
import { codeOf, expect, failure, test } from '../support/fixtures.ts';

const DEFAULT_TYPE = 'text/plain;charset=US-ASCII';

test.for([
  ['data:,', DEFAULT_TYPE, ''],
  ['DATA:,one,two', DEFAULT_TYPE, 'one,two'],
  ['data:,a+b%20c?d=e#fragment', DEFAULT_TYPE, 'a+b c?d=e'],
  ['data:,100% %zz%4', DEFAULT_TYPE, '100% %zz%4'],
  ['data:,%00%ff%2541', DEFAULT_TYPE, '\x00\xff%41'],
  ['data:,é', DEFAULT_TYPE, '\xc3\xa9'],
  ['data:nonsense,net', DEFAULT_TYPE, 'net'],
  ['data:;charset=utf-8,net', 'text/plain;charset=utf-8', 'net'],
  ['data: Text/CSV ; Header=Present ,net', 'text/csv;header=Present', 'net'],
  ['data:text/csv;a=1;a=2;b="x y",net', 'text/csv;a=1;b="x y"', 'net'],
  ['data:;base64,bmV0', DEFAULT_TYPE, 'net'],
  ['data:image/gif;  BASE64 ,eWFyZA==', 'image/gif', 'yard'],
  ['data:;base64,eWFyZA', DEFAULT_TYPE, 'yard'],
  ['data:;base64,eW Fy%0D%0AZA%3D%3D', DEFAULT_TYPE, 'yard'],
  ['data:text/csv;base64;a=1,bmV0', 'text/csv;a=1', 'bmV0'],
  ['data:base64,bmV0', DEFAULT_TYPE, 'bmV0'],
])('reads %s', async ([url, type, bytes], { net }) => {
  const reply = await net.get(url);

  expect(Object.fromEntries(reply.headers)).toEqual({ 'content-type': type, 'content-length': String(bytes.length) });
  expect(Buffer.from(await reply.bytes()).toString('latin1')).toBe(bytes);
});

test.for(['data:', 'data:text/plain', 'data:text/plain#,net'])(
  'refuses %s for its missing comma',
  async (url, { net }) => {
    expect(await failure(net.get(url))).toMatchObject({
      code: 'INVALID_REQUEST',
      message: expect.stringContaining('comma'),
    });
  },
);

test.for(['b', 'bmV0=', 'eWFyZA=', 'eW=yZA==', 'bm-_', 'bm%0BV0', '===='])(
  'refuses %s as base64',
  async (text, { net }) => {
    expect(await codeOf(net.get(`data:;base64,${text}`))).toBe('INVALID_REQUEST');
  },
);

test('gives back any bytes, escaped or in base64', async ({ net }) => {
  const roundTrip = fc.asyncProperty(fc.uint8Array(), async (bytes) => {
    const buffer = Buffer.from(bytes);
    for (const url of [
      `data:,${buffer.toString('hex').replace(/../g, '%$&')}`,
      `data:;base64,${buffer.toString('base64')}`,
    ]) {
      expect([...(await net.get(url).bytes())]).toEqual([...bytes]);
    }
  });
  await fc.assert(roundTrip);
});

test('decodes text by the charset in the URL', async ({ net }) => {
  expect(await net.get('data:text/plain;charset=iso-8859-1,%E9%80').text()).toBe('é€');
  expect(await net.get('data:application/json,"é"').json()).toBe('é');
});

test('is within reach of net.fetch', async ({ net }) => {
  const response = await net.fetch('data:text/html,<p>net');
  expect([response.status, response.statusText, await response.text()]).toEqual([200, 'OK', '<p>net']);
  await expect(net.fetch('data:no-comma')).rejects.toThrow(TypeError);
});

test.for(['POST', 'PUT', 'DELETE'])('refuses %s', async (method, { net }) => {
  expect(await codeOf(net.request('data:,net', { method }))).toBe('UNSUPPORTED_OPERATION');
});

test('keeps the content out of errors', async ({ net }) => {
  const error = await failure(net.get('data:;base64,secret!'));
  expect(`${error.message} ${error.url}`).not.toContain('secret');
});
