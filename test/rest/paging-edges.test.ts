import { expect, failure } from '../support/fixtures.ts';
import { collect, json, numbers, queryOf, test, typed } from './api.ts';

const ALL = numbers(0, 10);

/** Three items a page. Any number past the end gives the last page. */
function clamped(request) {
  const number = Math.min(Number(queryOf(request).page ?? 1), 4);
  return ALL.slice(number * 3 - 3, number * 3);
}

test('a list that starts at a later page does not repeat the last one, though there is a total', async ({ api }) => {
  const { client } = await api((request) => json({ items: clamped(request), total: 10 }));
  expect(await client.list('a', { paging: 'page', query: { page: 3 }, maxPages: 9 }).all()).toEqual([6, 7, 8, 9]);
});

test('with no total, a range past the end is not answered with the last page', async ({ api }) => {
  const { client } = await api((request) => json(clamped(request)));
  const list = client.list('a', { paging: 'page' });

  expect(await collect(list.range(12))).toEqual([]);
  expect(await collect(list.range(7))).toEqual([7, 8, 9]);
});

test.for([
  ['pages from 0', (number) => `?page=${number}`],
  ['pages in "offset"', (number) => `?offset=${number}`],
])("an envelope like Django's that counts %s loses no item", async ([, linkTo], { api }) => {
  const { client } = await api((request) => {
    const number = Number(Object.values(queryOf(request))[0] ?? 0);
    const [next, previous] = [number < 3 ? linkTo(number + 1) : null, number > 0 ? linkTo(number - 1) : null];
    return json({ count: 10, next, previous, results: ALL.slice(number * 3, number * 3 + 3) });
  });
  const list = client.list('a');

  expect(await list.all()).toEqual(ALL);
  for (const start of numbers(0, 11)) {
    expect(await collect(list.range(start, start + 4))).toEqual(ALL.slice(start, start + 4));
  }
});

test('a cursor that JSON has rounded is refused, since it leads somewhere else', async ({ api }) => {
  const { client } = await api(typed('application/json', '{"items":[1],"next_cursor":1374004777531007833}'));
  const error = await failure(client.list('a', { paging: 'cursor' }).all());
  expect([error.code, error.message]).toEqual(['BAD_CONTENT', expect.stringContaining('"next_cursor"')]);
});

test.for([
  ['book', (books) => `<books page="n">${books}</books>`],
  ['books.book', (books) => `<shelf><name>a</name><books>${books}</books></shelf>`],
])('an empty page of XML ends a list at "%s", and a wrong path is still an error', async ([items, wrap], { api }) => {
  const page = (books) => typed('application/xml', wrap(books));
  const { client } = await api([page('<book>1</book>'), page(' '), page('<film>1</film>')]);
  const list = client.list('a', { paging: { style: 'page', items } });

  expect(await list.all()).toEqual(['1']);
  expect((await failure(list.all())).message).toContain(`"${items}"`);
});

test.for([
  ['parameter', { parameter: 'p' }],
  ['firstPage', { style: 'offset', firstPage: 0 }],
  ['next', { style: 'page', next: 'links.next' }],
  ['previous', { style: 'offset', previous: 'links.previous' }],
  ['previous', { previous: 'links.previous' }],
])('"paging.%s" is refused where the style has no use for it', async ([name, paging], { api }) => {
  const { client } = await api({});
  expect(() => client.list('a', { paging })).toThrow(`"paging.${name}"`);
});
