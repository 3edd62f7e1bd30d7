import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, expect, until } from '../support/fixtures.ts';
import { ANY_PORT, frame, OPCODE, test } from './fixtures.ts';

const compressing = { ws: { compression: true } };

test('carries text and bytes both ways, and tells them apart', async ({ pair }) => {
  const { client, server } = await pair();
  for (const [from, to] of [
    [client, server],
    [server, client],
  ]) {
    for (const data of ['çay ☕', Uint8Array.of(0, 255), '']) await from.send(data);
    expect(await to.receive()).toMatchObject({ isText: true, data: new TextEncoder().encode('çay ☕') });
    expect(await to.receive()).toMatchObject({ isText: false, data: Uint8Array.of(0, 255) });
    expect(await to.receive()).toMatchObject({ isText: true, data: new Uint8Array() });
  }
  expect(server.remoteAddress).toEqual(client.localAddress);
  expect(client.remoteAddress.port).toBe(Number(client.url.port));
});

test('keeps a greeting that came with the handshake for a reader that is late', async ({ rawPeer }) => {
  const { client } = await rawPeer({}, [frame(OPCODE.text, 'welcome')]);
  await sleep(100);
  expect((await client.receive()).text()).toBe('welcome');
});

test('joins fragments, with a ping between them', async ({ rawPeer }) => {
  const { client } = await rawPeer({}, [frame(OPCODE.text, 'a', { isLast: false }), frame(OPCODE.ping), frame(0, 'b')]);
  expect((await client.receive()).text()).toBe('ab');
});

for (const compression of [false, true]) {
  test(`shares no bytes with sender or reader, with compression ${compression}`, async ({ pair }) => {
    const { client, server } = await pair({ ws: { compression } }, { ws: { compression } });
    const sizes = [10, 2000, 20_000, 300_000, 10, 2000];
    const buffer = Buffer.alloc(300_000);
    const reading = Promise.all(sizes.map(() => client.receive()));
    for (const [index, size] of sizes.entries()) await server.send(buffer.fill(index).subarray(0, size));
    buffer.fill(99);
    const intact = (await reading).map(({ data }, index) => Buffer.alloc(sizes[index], index).equals(data));
    expect(intact).toEqual(sizes.map(() => true));
  });
}

test('compresses only when both sides ask for it', async ({ pair }) => {
  expect((await pair(compressing, {})).client.attributes.compression).toBe(false);
  expect((await pair({}, compressing)).server.attributes.compression).toBe(false);
  expect((await pair(compressing, compressing)).client.attributes.compression).toBe(true);
});

for (const compression of [false, true]) {
  test(`refuses a message over the limit with 1009, with compression ${compression}`, async ({ pair }) => {
    const { client, server } = await pair({ ws: { compression } }, { ws: { compression }, maxMessageBytes: 5000 });
    await client.send(Buffer.alloc(5000));
    await client.send(Buffer.alloc(5001));
    expect((await server.receive()).data).toHaveLength(5000);
    expect(await codeOf(server.receive())).toBe('TOO_LARGE');
    expect(await client.receive()).toBeUndefined();
    expect(client.attributes.closeCode).toBe(1009);
  });
}

test('takes a limit beyond 32 bits for a large one', async ({ pair }) => {
  const { client, server } = await pair({}, { maxMessageBytes: 2 ** 32 + 1 });
  await client.send('longer than one byte');
  expect((await server.receive()).text()).toBe('longer than one byte');
});

for (const [what, bytes] of [
  ['text that is not UTF-8', frame(OPCODE.text, Buffer.of(0xff))],
  ['an unknown opcode', frame(3)],
]) {
  test(`fails on ${what}, after what came before`, async ({ rawPeer }) => {
    const { client } = await rawPeer({}, [frame(OPCODE.text, 'fine'), bytes]);
    expect((await client.receive()).text()).toBe('fine');
    expect(await codeOf(client.receive())).toBe('PROTOCOL_ERROR');
  });
}

for (const [from, to] of [
  ['client', 'server'],
  ['server', 'client'],
]) {
  test(`a ${to} that does not read holds the sender back, and then gets everything`, async ({ pair }) => {
    const ends = await pair();
    const [count, block] = [4000, randomBytes(16_000)];
    let sent = 0;
    const sending = (async () => {
      for (; sent < count; sent++) await ends[from].send(block);
      await ends[from].close();
    })();
    await until(async () => {
      const before = sent;
      await sleep(50);
      return sent === before;
    });
    expect(sent).toBeLessThan(count);
    expect(ends[from].unsentBytes).toBeLessThan(128 * 1024);

    let intact = 0;
    for await (const { data } of ends[to]) intact += Number(block.equals(data));
    await sending;
    expect(intact).toBe(count);
  });
}

test('a request sends its body and replies with the first message', async ({ net }) => {
  const listener = await net.listen(ANY_PORT);
  const reply = net.post(listener.url, { body: 'question' }).text();
  const server = await listener.accept();
  await server.send(`${(await server.receive()).text()}?`);
  expect(await reply).toBe('question?');
});
