import { answer, codeOf, dateAt, expect, outcome, test } from './fixtures.ts';

const DAY = 86_400;
const LENIENT = { throwOnStatus: false, redirect: 'manual' };

test.for([
  [{ 'cache-control': 'max-age=60' }, 60],
  [{ 'cache-control': 'Private, MAX-AGE="60"' }, 60],
  [{ 'cache-control': ['public', 'max-age=060'] }, 60],
  [{ 'cache-control': 'max-age=60, s-maxage=5' }, 60],
  [{ 'cache-control': 'max-age=60, max-age=600' }, 60],
  [{ 'cache-control': 'note="no-store, max-age=5", max-age=60' }, 60],
  [{ 'cache-control': 'max-age=60, must-revalidate' }, 60],
  [{ 'cache-control': 'max-age=60, no-store, must-understand' }, 60],
  [{ 'cache-control': 'max-age=60', pragma: 'no-cache' }, 60],
  [{ 'cache-control': 'max-age=60', expires: dateAt(-5) }, 60],
  [{ 'cache-control': `max-age=${'9'.repeat(30)}` }, 2 ** 31],
  [{ expires: dateAt(60) }, 60],
  [{ expires: 'Tue Jan  1 00:01:00 2030' }, 60],
  [{ expires: dateAt(1060), date: dateAt(1000) }, 60],
  [{ expires: dateAt(60), date: 'soon' }, 60],
  [{ 'cache-control': 'max-age=60', age: '20' }, 40],
  [{ 'cache-control': 'max-age=60', age: '20, 5' }, 40],
  [{ 'cache-control': 'max-age=60', age: '-20' }, 60],
  [{ 'cache-control': 'max-age=60', date: dateAt(-20) }, 40],
  [{ 'cache-control': 'max-age=60', date: dateAt(-10), age: '20' }, 40],
  [{ 'last-modified': dateAt(-1000) }, 100],
  [{ 'last-modified': dateAt(-1000 * DAY) }, DAY],
  [{ 'last-modified': dateAt(-1000), 'cache-control': 'max-age=10' }, 10],
])('a reply with %j is fresh for %i seconds', async ([headers, seconds], { net, origin, clock }) => {
  const { url } = await origin([{ headers, body: 'old' }, { body: 'new' }]);
  expect(await outcome(net.get(url))).toBe('miss old');

  clock.advance(seconds - 1);
  expect(await outcome(net.get(url))).toBe('hit old');
  clock.advance(1);
  expect(await outcome(net.get(url))).toBe('miss new');
});

test.for([
  {},
  { 'cache-control': 'max-age=0' },
  { 'cache-control': 'max-age=-60' },
  { 'cache-control': 'max-age=soon', expires: dateAt(60) },
  { 'cache-control': 's-maxage=60' },
  { 'cache-control': 'max-age=60, no-cache' },
  { 'cache-control': 'max-age=60, No-Store' },
  { 'cache-control': 'max-age=60', age: '60' },
  { 'cache-control': 'max-age=60', 'content-type': 'text/event-stream' },
  { expires: '0', 'last-modified': dateAt(-DAY) },
  { expires: '2040' },
  { expires: dateAt(-1) },
  { 'last-modified': dateAt(DAY) },
])('a reply with %j is never fresh', async (headers, { net, origin }) => {
  const { url } = await origin([{ headers, body: 'old' }, { body: 'new' }]);
  await net.get(url).text();

  expect(await outcome(net.get(url))).toBe('miss new');
});

test.for([
  ...[200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501].map((status) => [status, '', 'hit']),
  ...[201, 202, 302, 307, 403, 500, 503].map((status) => [status, '', 'miss']),
  ...[201, 302, 403, 500, 599].map((status) => [status, 'max-age=60', 'hit']),
  ...[401, 412, 416, 429].map((status) => [status, 'max-age=60', 'miss']),
  [599, 'public', 'hit'],
  [599, 'max-age=60, must-understand', 'miss'],
])('a long unchanged %i with "%s" is then a %s', async ([status, control, cache], { net, origin }) => {
  const { url } = await origin({ status, headers: { 'cache-control': control, 'last-modified': dateAt(-DAY) } });
  await net.get(url, LENIENT).text();

  expect(await net.get(url, LENIENT)).toMatchObject({ status, cache });
});

test('a stored error rejects as it did the first time', async ({ net, origin }) => {
  const server = await origin({ ...answer('max-age=60'), status: 404 });

  expect([await codeOf(net.get(server.url)), await codeOf(net.get(server.url))]).toEqual(['NOT_FOUND', 'NOT_FOUND']);
  expect(server.requests).toHaveLength(1);
});

test('a hit has one Age, which includes the time spent upstream, and its first Date', async ({
  net,
  origin,
  clock,
}) => {
  const { url } = await origin(answer('max-age=60', 'stored', { age: '7' }));
  await net.get(url).text();
  clock.advance(10);

  const { headers } = await net.get(url);

  expect([headers.getAll('age'), headers.get('date')]).toEqual([['17'], dateAt(0)]);
});

test('a clock that is set back gives no negative Age', async ({ net, origin, clock }) => {
  const { url } = await origin(answer('max-age=60'));
  await net.get(url).text();
  clock.advance(-100);

  expect((await net.get(url)).headers.get('age')).toBe('0');
});

test('a reply without a Date is dated on arrival', async ({ net, serveRaw, clock }) => {
  const { url } = await serveRaw('HTTP/1.1 200 Fine\r\ncache-control: max-age=60\r\ncontent-length: 0\r\n\r\n');
  await net.get(url).text();
  clock.advance(5);

  const reply = await net.get(url);

  expect([reply.cache, reply.headers.get('date')]).toEqual(['hit', dateAt(0)]);
});

test('a hit has every header but those of the connection', async ({ net, origin }) => {
  const hopByHop = { connection: 'x-hop', 'x-hop': '1', 'keep-alive': 'timeout=5', 'proxy-authenticate': 'Basic' };
  const { url } = await origin(answer('max-age=60', 'stored', { ...hopByHop, link: ['<a>', '<b>'] }));
  await net.get(url).text();

  const { headers } = await net.get(url);

  expect(Object.keys(hopByHop).filter((name) => headers.has(name))).toEqual([]);
  expect(headers.getAll('link')).toEqual(['<a>', '<b>']);
});

test.for([
  ['max-age=31', 30, 'hit old'],
  ['max-age=29', 30, 'miss new'],
  ['max-age=0', 0, 'miss new'],
  ['no-cache', 0, 'miss new'],
  ['min-fresh=29', 30, 'hit old'],
  ['min-fresh=31', 30, 'miss new'],
  ['max-stale', 9999, 'stale old'],
  ['max-stale=11', 70, 'stale old'],
  ['max-stale=9', 70, 'miss new'],
  ['max-stale, max-age=65', 70, 'miss new'],
])('a request with "%s", %i seconds into 60, gets: %s', async ([control, age, expected], { net, origin, clock }) => {
  const { url } = await origin([answer('max-age=60', 'old'), { body: 'new' }]);
  await net.get(url).text();
  clock.advance(age);

  expect(await outcome(net.get(url, { headers: { 'cache-control': control } }))).toBe(expected);
});

test.for(['must-revalidate', 'no-cache'])('max-stale does not outweigh %s', async (control, { net, origin, clock }) => {
  const { url } = await origin([answer(`max-age=60, ${control}`), { body: 'new' }]);
  await net.get(url).text();
  clock.advance(61);

  expect(await outcome(net.get(url, { headers: { 'cache-control': 'max-stale' } }))).toBe('miss new');
});

test("a request's Pragma counts only without Cache-Control", async ({ net, origin }) => {
  const { url } = await origin(answer('max-age=60'));
  await net.get(url).text();

  expect(await outcome(net.get(url, { headers: { pragma: 'no-cache', 'cache-control': 'x' } }))).toBe('hit stored');
  expect(await outcome(net.get(url, { headers: { pragma: 'no-cache' } }))).toBe('miss stored');
});

test('an immutable entry is asked about only once it is stale, or on a reload', async ({ net, origin, clock }) => {
  const { url } = await origin(answer('max-age=60, immutable'));
  await net.get(url).text();

  expect(await outcome(net.get(url, { cacheMode: 'no-cache' }))).toBe('hit stored');
  expect(await outcome(net.get(url, { headers: { 'cache-control': 'max-age=0' } }))).toBe('hit stored');
  expect(await outcome(net.get(url, { cacheMode: 'reload' }))).toBe('miss stored');
  clock.advance(60);
  expect(await outcome(net.get(url))).toBe('miss stored');
});
