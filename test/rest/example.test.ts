import { startExample } from '../support/example.ts';
import { expect, test } from '../support/fixtures.ts';
import { json, typed } from './api.ts';

const page = (year, next) => json({ count: 3, next, previous: null, results: [{ title: 'A', year }] });

test('the example prints as many books as were asked for', async ({ serve }) => {
  const server = await serve([page(2001, '?cursor=a'), page(2000, '?cursor=b')]);

  const { code, lines } = await startExample('rest-client', server.url, '2').ended;

  expect([code, lines]).toEqual([0, ['2001 A', '2000 A']]);
  expect(server.requests.map(({ url }) => url)).toEqual(['/books/?ordering=-year', '/books/?cursor=a']);
});

test('the example tells the detail of a problem', async ({ serve }) => {
  const server = await serve(typed('application/problem+json', '{"detail":"Closed on Sundays"}', 503));
  expect(await startExample('rest-client', server.url).ended).toMatchObject({ code: 1, errors: 'Closed on Sundays\n' });
});
