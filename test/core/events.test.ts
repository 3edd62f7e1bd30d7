import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { trusted } from '../support/certificates.ts';
import { expect, failure, test, vi } from '../support/fixtures.ts';

function record(net) {
  const events = [];
  for (const name of ['start', 'redirect', 'retry', 'finish', 'failure']) {
    net.on(name, (event) => events.push({ name, ...event }));
  }
  return events;
}

test('tells the story of a call under one id and tag', async ({ net, serve }) => {
  const server = await serve([{ status: 302, headers: { location: '/b' } }, { status: 503 }, { body: 'ok' }]);
  const events = record(net);

  const reply = await net.get(server.url, { tag: 'mine', retry: { limit: 1, delay: 1 } });
  await reply.text();

  const { id } = events[0];
  expect(reply.tag).toBe('mine');
  expect(events).toMatchObject([
    { name: 'start', id, tag: 'mine', method: 'GET', url: server.url },
    { name: 'redirect', id, status: 302, to: `${server.url}b` },
    { name: 'retry', id, status: 503 },
    { name: 'finish', id, tag: 'mine', status: 200, url: `${server.url}b`, cancelled: false },
  ]);
});

test('ends a failed call with one failure, which holds its error', async ({ net, serveRaw }) => {
  const server = await serveRaw((socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf'));
  const events = record(net);

  const error = await failure(net.get(server.url).text());

  expect(events.map(({ name }) => name)).toEqual(['start', 'failure']);
  expect(events[1].error).toBe(error);
});

test('keeps secrets out of events and errors', async ({ net, serve }) => {
  const server = await serve({ status: 500 });
  const events = record(net);
  const url = `http://ada:hunter2@127.0.0.1:${server.port}/?api_key=hunter2&page=2#hunter2`;

  const error = await failure(net.get(url, { headers: { authorization: 'hunter2' } }));

  expect(error.url).toBe(`${server.url}?api_key=***&page=2`);
  expect(inspect([events, error], { depth: 10 })).not.toContain('hunter2');
});

test('publishes on diagnostics_channel', async ({ net, cleanUp }) => {
  const listener = vi.fn();
  subscribe('netyard:finish', listener);
  cleanUp(() => unsubscribe('netyard:finish', listener));

  await net.get('data:,x', { tag: 7 }).text();

  expect(listener).toHaveBeenCalledWith(expect.objectContaining({ tag: 7, status: 200 }), 'netyard:finish');
});

test('stops calling a listener that has unsubscribed', async ({ net }) => {
  const listener = vi.fn();
  const stop = net.on('start', listener);

  await net.get('data:,1');
  stop();
  await net.get('data:,2');

  expect(listener).toHaveBeenCalledOnce();
});

test("turns a listener's exception into a warning, and the call goes on", async ({ net }) => {
  const mine = new Error('a listener broke');
  const warned = once(process, 'warning');
  net.on('start', () => {
    throw mine;
  });

  expect(await net.get('data:,ok').text()).toBe('ok');
  expect(await warned).toEqual([mine]);
});

test('refuses an event that does not exist', ({ net }) => {
  expect(() => net.on('finished', () => {})).toThrow('there is no event "finished"');
});

test('times each step of a new connection in order, and none of a reused one', async ({ createNet, serve }) => {
  const server = await serve({ body: 'ok' }, { tls: true });
  const net = createNet({ ...trusted, lookup: (_host, _options, done) => done(null, '127.0.0.1', 4) });
  const timingsOf = async () => {
    const reply = await net.get(`https://localhost:${server.port}/`);
    await reply.text();
    return reply.timings;
  };

  const { queue, dns, connect, tls, firstByte, end } = await timingsOf();
  const marks = [queue, dns, connect, tls, firstByte, end];

  expect(marks.every((mark) => mark > 0)).toBe(true);
  expect(marks).toEqual(marks.toSorted((first, second) => first - second));
  expect(await timingsOf()).toMatchObject({ dns: undefined, connect: undefined, tls: undefined });
});
