import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, expect, test } from '../support/fixtures.ts';

test.for(['function', 'generator'])(
  'a body %s may read from the host that it goes to',
  async (kind, { createNet, serve }) => {
    const net = createNet({ queue: { perHost: 1 } });
    const { url, requests } = await serve({ body: 'abc' });
    async function* copy() {
      yield await net.get(url).bytes();
    }

    await net.put(url, { body: kind === 'function' ? () => net.get(url) : copy() }).text();

    expect(requests.find(({ method }) => method === 'PUT').text).toBe('abc');
    expect(net.queue.running).toBe(0);
  },
);

test('a small buffer may be reused once the call is made', async ({ net, serve }) => {
  const { url, requests } = await serve();
  const body = Buffer.from('aaa');

  const posting = net.post(url, { body }).text();
  body.fill('b');
  await posting;

  expect(requests[0].text).toBe('aaa');
});

test('a generator that has been sent is refused, and not sent as empty', async ({ net, serve }) => {
  const { url } = await serve([{ status: 307, headers: { location: '/next' } }, {}]);
  async function* generate() {
    yield 'abc';
  }
  const chunks = generate();

  expect(await codeOf(net.post(url, { body: () => chunks }))).toBe('INVALID_REQUEST');
});

test("a file's stream in a multipart body keeps its name", async ({ net, serve, folder }) => {
  const { url, requests } = await serve();
  await writeFile(join(folder, 'a.png'), 'png');

  await net.post(url, { multipart: [{ name: 'file', body: createReadStream(join(folder, 'a.png')) }] }).text();

  expect(requests[0].text).toContain('filename="a.png"');
});

test('a reply that is sent on keeps its length', async ({ net, serve }) => {
  const { url, requests } = await serve({ body: 'abc' });

  await net.put(url, { body: await net.get(url) }).text();

  expect([requests[1].headers['content-length'], requests[1].text]).toEqual(['3', 'abc']);
});

test('a call that is refused still looks after its stream', async ({ net, folder }) => {
  const [first, second] = ['a', 'b'].map((name) => createReadStream(join(folder, name)));
  const badSignal = codeOf(net.post('data:,', { body: first, signal: 'stop' }));
  const closing = net.close();

  expect([await codeOf(net.post('data:,', { body: second })), await badSignal]).toEqual(['CLOSED', 'INVALID_REQUEST']);
  expect([first.destroyed, second.destroyed]).toEqual([true, true]);
  await closing;
});
