import { codeOf, expect, failure } from '../support/fixtures.ts';
import { test, typed } from './api.ts';

const echo = ({ headers, body }) => typed(headers['content-type'], body);
const cbor = (hex) => typed('application/cbor', Buffer.from(hex, 'hex'));
const xml = (body) => typed('application/xml', body);

test('CBOR is asked for, written and read', async ({ api }) => {
  const { client, requests } = await api(echo, { contentType: 'application/cbor' });
  const body = { at: new Date(1e12), big: 2n ** 60n, bytes: Uint8Array.of(1), list: [1.5, null, 'ç'] };

  expect(await client.post('a', { body })).toEqual(body);
  await client.post('a', { body: { a: 1, b: undefined } });

  expect(requests[1].body.toString('hex')).toBe('a1616101');
  expect(requests[1].headers.accept).toMatch(/^application\/cbor/);
});

test.for([
  ['a number as a key', 'a10102', { 1: 2 }],
  ['an unknown tag', 'd9d9f78101', [1]],
  ['a time in seconds', 'c101', new Date(1000)],
  ['a big number', 'c349010000000000000000', -1n - 2n ** 64n],
  ['text in chunks', '9f7f6161626263ff01ff', ['abc', 1]],
  ['bytes in chunks', '5f41014102ff', Uint8Array.of(1, 2)],
])('CBOR with %s is read', async ([, hex, value], { api }) => {
  const { client } = await api(cbor(hex));
  expect(await client.get('a')).toEqual(value);
});

test('XML is written and read, with attributes and repeated elements', async ({ api }) => {
  const { client, requests } = await api(echo, { contentType: 'application/xml', xmlRoot: 'book' });
  const body = { '@id': '"1"', title: 'a < b & ç\r\n', tag: ['x', 'y'], price: { '@in': 'EUR', '#text': '5' } };

  expect(await client.post('a', { body })).toEqual(body);
  expect(requests[0].text).toMatch(/<book id=.*<tag>x<\/tag><tag>y<\/tag><price in="EUR">5<\/price><\/book>$/);
  expect(await codeOf(client.post('a', { body: { 'a><b': 1 } }))).toBe('INVALID_REQUEST');
  expect(await codeOf(client.post('a', { body: { a: '\0' } }))).toBe('INVALID_REQUEST');
});

test('text is decoded by its mark, its charset or its XML declaration', async ({ api }) => {
  const { client } = await api([
    xml(Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?>\n<a><![CDATA[é]]></a>', 'latin1')),
    xml(Buffer.from('\ufeff<a>é</a>', 'utf16le')),
    typed('application/vnd.api+json', '\ufeff"é"'),
    typed('text/plain; charset=iso-8859-1', Buffer.of(0xe9)),
  ]);
  for (let count = 0; count < 4; count++) expect(await client.get('a')).toBe('é');
});

test('an XML list may have many items, one or none', async ({ api }) => {
  const item = '<item><id>1</id></item>';
  const { client } = await api([item + item, item, '\n'].map((items) => xml(`<response>${items}</response>`)));
  for (const length of [2, 1, 0]) expect(await client.list('a').all()).toEqual(Array(length).fill({ id: '1' }));
});

test('a field named __proto__ is only a field', async ({ api }) => {
  const { client } = await api([xml('<a><__proto__><x>1</x></__proto__></a>'), cbor('a1695f5f70726f746f5f5fa1617801')]);
  for (const value of [await client.get('a'), await client.get('a')]) {
    expect([Object.keys(value), value.x]).toEqual([['__proto__'], undefined]);
  }
});

test.for([
  ['an XML entity', () => xml('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'), 'BAD_CONTENT'],
  ['unclosed XML', () => xml('<a><b></a>'), 'BAD_CONTENT'],
  ['deep XML', () => xml('<a>'.repeat(200)), 'TOO_LARGE'],
  ['a million XML elements', () => xml(`<a>${'<b/>'.repeat(1e6)}</a>`), 'TOO_LARGE'],
  ['33 MiB of XML', () => xml(Buffer.alloc(33 << 20, ' ')), 'TOO_LARGE'],
  ['a CBOR list that claims 4 billion items', () => cbor('9affffffff01'), 'BAD_CONTENT'],
  ['CBOR chunks that never end', () => cbor('7f6161'), 'BAD_CONTENT'],
  ['deep CBOR', () => cbor(`${'81'.repeat(200)}01`), 'TOO_LARGE'],
  ['CBOR deeper than the stack', () => cbor(`${'81'.repeat(200_000)}01`), 'BAD_CONTENT'],
  ['a million CBOR values', () => cbor(`9f${'01'.repeat(1e6)}ff`), 'TOO_LARGE'],
  ['a huge CBOR number', () => cbor(`c2590800${'ff'.repeat(2048)}`), 'BAD_CONTENT'],
])('%s is refused', async ([, answer, code], { api }) => {
  const { client, origin } = await api(answer);
  expect(await failure(client.get('a'))).toMatchObject({ code, url: `${origin}/v1/a` });
});

test('forms, patches and bytes are sent as their type', async ({ api }) => {
  const { client, requests } = await api(typed('image/png', Buffer.of(1)));
  const form = new FormData();
  form.set('a', '1');

  await client.post('a', { body: { a: 'b c' }, contentType: 'application/x-www-form-urlencoded' });
  await client.patch('a', { body: { a: null }, headers: { 'Content-Type': 'application/merge-patch+json' } });
  await client.put('a', { body: Buffer.from('raw'), contentType: 'image/png' });
  expect([...(await client.post('a', { body: form, contentType: 'multipart/form-data' }))]).toEqual([1]);

  expect(requests.map(({ headers, text }) => [headers['content-type'], text])).toEqual([
    ['application/x-www-form-urlencoded', 'a=b+c'],
    ['application/merge-patch+json', '{"a":null}'],
    ['image/png', 'raw'],
    [expect.stringContaining('boundary='), expect.stringContaining('name="a"')],
  ]);
});
