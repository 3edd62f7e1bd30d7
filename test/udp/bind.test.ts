import { codeOf, expect, failure, until } from '../support/fixtures.ts';
import { nextText, test } from './fixtures.ts';

const ANY_PORT = 'udp://127.0.0.1:0';

test.for(['127.0.0.1', '[::1]'])('answers each sender on %s', async (host, { net }) => {
  const server = await net.bind(`udp://${host}:0`);
  const clients = [await net.connect(server.url), await net.connect(server.url)];

  for (const client of clients) {
    await client.send(`${client.localAddress.port}`);
    const { data, from } = await server.receive();
    await server.send(data, { to: from });
    expect(from).toEqual(client.localAddress);
    expect(await nextText(client)).toBe(`${from.port}`);
  }
  expect(server.url.href).toBe(`udp://${host}:${server.localAddress.port}`);
  expect(server.remoteAddress).toBeUndefined();
});

test('keeps its port to itself, unless both ask to share it', async ({ net }) => {
  const shared = { udp: { shared: true } };
  const [exclusive, first] = [await net.bind(ANY_PORT), await net.bind(ANY_PORT, shared)];

  expect((await failure(net.bind(exclusive.url))).message).toContain('already in use');
  expect(await codeOf(net.bind(exclusive.url, shared))).toBe('IO_FAILED');
  expect(await codeOf(net.bind(first.url))).toBe('IO_FAILED');
  expect((await net.bind(first.url, shared)).localAddress).toEqual(first.localAddress);
});

test('ends its reader and frees its port when it closes', async ({ net }) => {
  const channel = await net.bind(ANY_PORT);
  const reading = channel.receive();
  await channel.close();
  expect(await reading).toBeUndefined();
  expect((await net.bind(channel.url)).url).toEqual(channel.url);
});

test('binds localAddress where the URL leaves the address open', async ({ net }) => {
  const options = { localAddress: '127.0.0.7' };
  expect((await net.bind('udp://0.0.0.0:0', options)).url.hostname).toBe('127.0.0.7');
  expect((await net.bind(ANY_PORT, options)).url.hostname).toBe('127.0.0.1');
});

test('outlives a refused datagram and an oversized one', async ({ net, refusingUrl }) => {
  const channel = await net.bind(ANY_PORT);

  await channel.send('anyone?', { to: refusingUrl });
  expect(await codeOf(channel.send(Buffer.alloc(70_000), { to: channel.url }))).toBe('TOO_LARGE');
  await channel.send('alive', { to: channel.url });

  expect(await nextText(channel)).toBe('alive');
});

test('drops and counts what its queue has no room for, and then goes on', async ({ net }) => {
  const server = await net.bind(ANY_PORT, { udp: { receiveQueueBytes: 3000 } });
  const client = await net.connect(server.url);

  for (let index = 0; index < 10; index++) await client.send(Buffer.alloc(1000, index));
  await until(() => server.attributes.droppedDatagrams === 7);
  for (const index of [0, 1, 2]) expect((await server.receive()).data[0]).toBe(index);
  await client.send('after');

  expect(await nextText(server)).toBe('after');
  expect(server.attributes.droppedDatagrams).toBe(7);
});

test('drops and counts a datagram over maxMessageBytes', async ({ net }) => {
  const server = await net.bind(ANY_PORT, { maxMessageBytes: 5 });
  const client = await net.connect(server.url);

  await client.send('too long');
  await client.send('short');

  expect([await nextText(server), server.attributes.droppedDatagrams]).toEqual(['short', 1]);
});

test.for([
  { ttl: 0 },
  { shared: 1 },
  { receiveQueueBytes: 0 },
  { sendBufferBytes: 2 ** 32 },
  { multicast: { ttl: 256 } },
  { multicast: { groups: ['127.0.0.1'] } },
  { multicast: { interface: 'no-such-interface' } },
  { broadcasts: true },
])('refuses the options %j', async (udp, { net }) => {
  expect(await codeOf(net.bind(ANY_PORT, { udp }))).toBe('INVALID_REQUEST');
});

test('refuses a bad multicast change, and any after the close', async ({ net }) => {
  const channel = await net.bind(ANY_PORT);
  const { multicast } = channel.attributes;

  expect(() => multicast.join('127.0.0.1')).toThrow('must be a multicast address');
  expect(() => multicast.join('ff02::fb')).toThrow('an IPv4 channel cannot');
  expect(() => multicast.setTtl(-1)).toThrow('from 0 to 255');
  await channel.close();
  expect(() => multicast.setTtl(1)).toThrow(expect.objectContaining({ code: 'CLOSED' }));
});
