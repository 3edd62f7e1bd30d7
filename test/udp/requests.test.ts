import { codeOf, expect } from '../support/fixtures.ts';
import { silence, test } from './fixtures.ts';

test('sends the body and replies with the answer', async ({ net, serveUdp }) => {
  const peer = await serveUdp((text) => text.toUpperCase());
  const reply = await net.post(peer.url, { body: 'ping' });
  expect([reply.status, await reply.text()]).toEqual([200, 'PING']);
});

test.for([undefined, ''])('sends one empty datagram for the body %j', async (body, { net, serveUdp }) => {
  const peer = await serveUdp(() => 'noon');
  expect(await net.post(peer.url, { body }).text()).toBe('noon');
  await net.post(peer.url, { body: 'last' }).text();
  expect(peer.texts).toEqual(['', 'last']);
});

test('gives each of many requests its own answer', async ({ net, serveUdp }) => {
  const { url } = await serveUdp();
  const bodies = Array.from({ length: 50 }, (_, index) => `${index}`);
  expect(await Promise.all(bodies.map((body) => net.post(url, { body }).text()))).toEqual(bodies);
});

test('times out on a silent peer', async ({ net, serveUdp }) => {
  const { url } = await serveUdp(silence);
  expect(await codeOf(net.post(url, { body: 'ping', timeout: { idle: 20 } }))).toBe('TIMEOUT');
});

test('sends a lost datagram again', async ({ net, serveUdp }) => {
  const peer = await serveUdp((text, count) => (count < 3 ? undefined : `got ${text}`));
  const options = { body: 'ping', timeout: { idle: 50 }, retry: { limit: 50, delay: 1, maxDelay: 1 } };
  expect(await net.post(peer.url, options).text()).toBe('got ping');
});

test.for([undefined, 'ping'])(
  'fails at once on a closed port, with the body %j',
  async (body, { net, refusingUrl }) => {
    expect(await codeOf(net.post(refusingUrl, { body }))).toBe('CONNECTION_REFUSED');
  },
);

test('is TOO_LARGE for a body that no datagram holds, and an answer over the limit', async ({ net, serveUdp }) => {
  const { url } = await serveUdp(() => 'x'.repeat(11));
  expect(await codeOf(net.post(url, { body: Buffer.alloc(70_000) }))).toBe('TOO_LARGE');
  expect(await codeOf(net.post(url, { body: 'x', maxMessageBytes: 10 }))).toBe('TOO_LARGE');
});

test('obeys the access policy', async ({ net, serveUdp }) => {
  const { url } = await serveUdp();
  expect(await codeOf(net.post(url, { body: 'x', policy: { addresses: 'public' } }))).toBe('BLOCKED');
});
