import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { readFile, stat, writeFile } from 'node:fs/promises';
import { Server } from 'node:net';
import { join } from 'node:path';
import { socketPathOf } from '../../plugins/tcp/src/socket-path.ts';
import { codeOf, expect, failure, vi } from '../support/fixtures.ts';
import { nextText, test } from './fixtures.ts';

test('talks over a socket file with the mode asked for, offline and with no proxy', async ({ net, pair, folder }) => {
  const path = join(folder, 'a b.sock');
  const proxy = vi.fn();
  net.setOnline(false);
  const { client, server, listener } = await pair({ proxy, tcp: { socketMode: 0o600 } }, `unix://${path}`);

  await client.send('hello');

  expect([await nextText(server), client.remoteAddress.address, proxy.mock.calls]).toEqual(['hello', path, []]);
  expect((await stat(path)).mode & 0o777).toBe(0o600);
  await listener.close();
  expect(existsSync(path)).toBe(false);
});

test("takes the place of a dead server's socket file", async ({ pair, folder, cleanUp }) => {
  const path = join(folder, 'a.sock');
  const script = "require('node:net').createServer().listen(process.argv[1], () => console.log('up'))";
  const dead = spawn(process.execPath, ['--eval', script, path]);
  cleanUp(() => dead.kill());
  await once(dead.stdout, 'data');
  dead.kill('SIGKILL');
  await once(dead, 'exit');
  expect(existsSync(path)).toBe(true);

  const { client, server } = await pair({}, `unix://${path}`);
  await server.send('alive');

  expect(await nextText(client)).toBe('alive');
});

test('leaves a live socket, and a file that is none, alone', async ({ net, folder }) => {
  const [live, notes] = [join(folder, 'live.sock'), join(folder, 'notes')];
  await net.listen(`unix://${live}`);
  await writeFile(notes, 'mine');

  expect((await failure(net.listen(`unix://${live}`))).message).toContain('another server is listening');
  expect((await failure(net.listen(`unix://${notes}`))).message).toContain('is no socket');
  expect([(await net.connect(`unix://${live}`)).url.pathname, await readFile(notes, 'utf8')]).toEqual([live, 'mine']);
});

test('answers a request', async ({ net, folder }) => {
  const listener = await net.listen(`unix://${folder}/a.sock`);
  const answer = net.post(listener.url, { body: 'ping' }).text();
  const server = await listener.accept();

  await server.send(`${await nextText(server)} pong`);
  await server.close();

  expect(await answer).toBe('ping pong');
});

test('says that there is no socket', async ({ net, folder }) => {
  expect(await codeOf(net.connect(`unix://${folder}/none.sock`))).toBe('CONNECTION_REFUSED');
});

test.for(['unix:', 'unix://tmp/a.sock', `unix:///tmp/${'x'.repeat(120)}`, 'unix:///tmp/a%00b'])(
  'refuses %s',
  async (url, { net }) => {
    expect(await codeOf(net.listen(url))).toBe('INVALID_REQUEST');
  },
);

test('names a pipe on Windows', () => {
  expect(socketPathOf(new URL('unix://./pipe/my%20app'), true)).toBe('\\\\.\\pipe\\my app');
});

test('lets no other user in before the mode is set, whatever the umask', async ({ net, folder, cleanUp }) => {
  const path = join(folder, 'a.sock');
  const umask = process.umask(0);
  cleanUp(() => process.umask(umask));
  const { listen } = Server.prototype;
  let firstMode: number;
  const spy = vi.spyOn(Server.prototype, 'listen').mockImplementation(function (options) {
    listen.call(this, options);
    firstMode = statSync(path).mode;
    return this;
  });
  cleanUp(() => spy.mockRestore());

  await net.listen(`unix://${path}`, { tcp: { socketMode: 0o660 } });

  expect([firstMode & 0o022, statSync(path).mode & 0o777, process.umask(0)]).toEqual([0, 0o660, 0]);
});
