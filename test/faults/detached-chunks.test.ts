import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, pluginOf, test } from '../support/fixtures.ts';

// A web stream takes the buffer of each chunk away, which leaves an empty view to whoever else has kept the chunk.
test('a body that the cache does not store can be read as a web stream', async ({ createNet }) => {
  async function* chunks() {
    for (let index = 0; index < 20; index++) yield await nextTurn(new Uint8Array(50_000).fill(index));
  }
  const answer = async () => ({ status: 200, headers: { 'cache-control': 'no-store' }, body: chunks() });
  const net = createNet({ cache: true, plugins: [pluginOf('feed', { target: 'networked', cacheable: true }, answer)] });

  const reply = await net.get('feed://a.test/');

  expect((await buffer(reply.stream())).equals(await buffer(chunks()))).toBe(true);
});
