import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { expect, until } from '../support/fixtures.ts';
import { test as base, failed, listenTo } from './process.ts';

const test = base.extend({
  /** Starts `netyard listen`, and gives the URL that it says it has. */
  listening: ({ start }, use) =>
    use(async (...args) => {
      const child = start(['listen', ...args]);
      const [output, errors] = [listenTo(child.stdout), listenTo(child.stderr)];
      const exit = once(child, 'close');
      await until(() => errors.text.includes('\n'));
      return { child, output, exit, url: /^listening on (.*)/.exec(errors.text)[1] };
    }),
});

test.for(['tcp://127.0.0.1:0', 'unix:app.sock'])(
  'connect and listen swap their input over %s',
  async (address, { netyard, listening }) => {
    const [large, small] = [randomBytes(1024 * 1024), 'a question'];
    const server = await listening(address);
    server.child.stdin.end(large);

    const { code, bytes } = await netyard(['connect', server.url], { input: small });

    expect([code, bytes.equals(large)]).toEqual([0, true]);
    expect(await server.exit).toEqual([0, null]);
    expect(server.output.text).toBe(small);
  },
);

test('over WebSocket a line is a message, and the peer ends the talk', async ({ start, net }) => {
  const listener = await net.listen('ws://127.0.0.1:0/');
  const child = start(['connect', '-H', 'X-A: 1', listener.url.href]);
  const output = listenTo(child.stdout);
  child.stdin.write('one\r\ntwo\n');

  const peer = await listener.accept();
  const messages = [await peer.receive(), await peer.receive()];
  await peer.send('bye');
  await Promise.all([peer.close(), listener.close(), once(child, 'close')]);

  expect(messages.map((message) => message.isText && message.text())).toEqual(['one', 'two']);
  expect(peer.attributes.handshake.headers.get('x-a')).toBe('1');
  expect([child.exitCode, output.text]).toEqual([0, 'bye\n']);
});

test('a UDP listener answers whoever spoke last, until Ctrl-C', async ({ listening, net }) => {
  const server = await listening('-x', '', 'udp://127.0.0.1:0');
  server.child.stdin.write('pong\n');

  expect(await net.post(server.url, { body: 'ping', proxy: false }).text()).toBe('pong\n');
  await until(() => server.output.text === 'ping');
  server.child.kill('SIGINT');
  expect(await server.exit).toEqual([null, 'SIGINT']);
});

test('--linger closes a channel that the peer would leave open', async ({ netyard, net }) => {
  const listener = await net.listen('ws://127.0.0.1:0/');
  const outcome = netyard(['connect', '--linger', '0', listener.url.href], { input: 'last' });

  const texts = [];
  for await (const message of await listener.accept()) texts.push(message.text());
  await listener.close();

  expect([texts, await outcome]).toMatchObject([['last'], { code: 0, stderr: '' }]);
});

test.for(['tcp', 'udp'])('-m ends the wait for a %s client', async (scheme, { listening }) => {
  expect(await (await listening('-x', '', '-m', '1', `${scheme}://127.0.0.1:0`)).exit).toEqual([28, null]);
});

test.for([
  [['connect'], 2, 'takes one URL'],
  [['connect', 'data:,'], 4, 'data'],
  [['listen', '-O', '127.0.0.1:0'], 2, '-O does not go with netyard listen'],
  [['listen', 'tls://127.0.0.1:0'], 2, '--cert'],
  [['listen', '-u', 'ada:secret', 'ws://127.0.0.1:0'], 2, '-u does not go with netyard listen'],
  [['listen', '--pass', 'secret', '127.0.0.1:0'], 2, '--pass needs an encrypted scheme'],
  [['connect', 'ws://ada:a/b@127.0.0.1:0'], 3, 'Percent-encode'],
  [['schemes', 'data:,'], 2, 'takes no URL'],
])('%j exits with %i', async ([args, code, words], { netyard }) => {
  expect(await netyard(args)).toMatchObject(failed(code, words));
});
