import { answer, describe, expect, outcome, STORES, test } from './fixtures.ts';

test.for([
  ['x-a', { 'x-a': '1' }, { 'x-a': '1', 'x-b': '2' }, 'hit'],
  ['X-A', { 'x-a': '1' }, { 'x-a': '2' }, 'miss'],
  ['x-a', {}, {}, 'hit'],
  ['x-a', {}, { 'x-a': '1' }, 'miss'],
  ['x-a', {}, { 'x-a': '' }, 'miss'],
  ['x-a', { 'x-a': '1' }, {}, 'miss'],
  ['x-a', { 'x-a': '1,2' }, { 'x-a': '1 , 2' }, 'hit'],
  ['x-a', { 'x-a': '1, 2' }, { 'x-a': '2, 1' }, 'miss'],
  ['x-a', { 'x-a': 'a' }, { 'x-a': 'A' }, 'miss'],
  ['x-a', { 'x-a': '"1,2"' }, { 'x-a': '"1, 2"' }, 'miss'],
  [['x-a', 'x-b'], { 'x-a': '1', 'x-b': '1' }, { 'x-a': '1', 'x-b': '2' }, 'miss'],
  ['accept-language', { 'accept-language': 'en, de' }, { 'accept-language': 'DE,en' }, 'hit'],
  ['*', {}, {}, 'miss'],
  ['x-a, *', {}, {}, 'miss'],
])('with Vary %j, after %j, %j is a %s', async ([vary, first, second, expected], { net, origin }) => {
  const { url } = await origin(answer('max-age=60', '', { vary }));
  await net.get(url, { headers: first }).text();

  expect(await outcome(net.get(url, { headers: second }))).toBe(expected);
});

test.for([
  ['fr;q=0.5, de', 'hit'],
  ['fr, de;q=0.5', 'miss'],
  ['de;q=0', 'miss'],
])('a German entry is, for Accept-Language "%s", a %s', async ([wanted, expected], { net, origin }) => {
  const { url } = await origin(answer('max-age=60', '', { vary: 'accept-language', 'content-language': 'de' }));
  await net.get(url, { headers: { 'accept-language': 'de, en' } }).text();

  expect(await outcome(net.get(url, { headers: { 'accept-language': wanted } }))).toBe(expected);
});

describe.each(STORES)('in the %s store', (_kind, test) => {
  const themed = ({ headers }) => {
    const theme = headers['x-theme'];
    if (headers['if-none-match'] === `"${theme}"`) return { status: 304 };
    return answer('max-age=60', theme, { vary: 'x-theme', etag: `"${theme}"` });
  };
  const getIn = (net, url, theme) => outcome(net.get(url, { headers: { 'x-theme': theme } }));

  test('variants lie side by side, and each is revalidated by its own tag', async ({ net, origin, clock }) => {
    const { url } = await origin(themed);

    for (const cache of ['miss', 'hit', 'revalidated', 'hit']) {
      for (const theme of ['dark', 'light', 'blue']) expect(await getIn(net, url, theme)).toBe(`${cache} ${theme}`);
      clock.advance(30);
    }
  });

  test('a reply that no longer varies takes the place of all variants', async ({ net, origin }) => {
    const { url } = await origin([themed, themed, answer('max-age=60', 'plain')]);
    for (const theme of ['dark', 'light', 'blue']) await getIn(net, url, theme);

    for (const theme of ['dark', 'light', 'blue']) expect(await getIn(net, url, theme)).toBe('hit plain');
  });
});
