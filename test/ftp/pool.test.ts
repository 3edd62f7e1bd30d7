import { expect, until } from '../support/fixtures.ts';
import { runScript } from '../support/script.ts';
import { CONTENT, sending, test } from './server.ts';

test('reuses a connection, also for an empty file and after preconnect', async ({ net, serveFtp }) => {
  const server = await serveFtp({ SIZE: '213 0', RETR: sending('') });
  await net.preconnect(server.url);
  expect(server.commands).toContain('TYPE I');
  for (let turn = 0; turn < 3; turn++) expect(await net.get(server.file).text()).toBe('');
  expect(server.connections).toBe(1);
});

test.for([
  ['hangs up', ({ socket }) => socket.destroy()],
  ['says that it timed out', '421 Timeout'],
  ['has gone silent', () => {}],
])('replaces a kept connection that %s', async ([, NOOP], { net, serveFtp }) => {
  const server = await serveFtp({ NOOP, DELE: '250 Gone' });
  await net.get(server.file).text();
  expect([(await net.delete(server.file)).status, server.connections]).toEqual([204, 2]);
});

test('does not reuse a connection that it could not bring back from a folder', async ({ net, serveFtp }) => {
  const server = await serveFtp({ CWD: ['250 In', '550 No way back'], MLSD: sending('') });
  expect(await net.get(`${server.url}folder/`).json()).toEqual([]);
  expect([await net.get(server.file).text(), server.connections]).toEqual([CONTENT, 2]);
});

test('closes idle connections on request', async ({ net, serveFtp }) => {
  const server = await serveFtp();
  await net.get(server.file).text();
  await net.clearConnections();
  await until(() => server.sockets.size === 0);
  expect(server.commands.at(-1)).toBe('QUIT');
});

test('is loaded by name, and lets a process end with an idle connection and an unread reply', async ({ serveFtp }) => {
  const large = 'x'.repeat(20_000_000);
  const [idle, unread] = [await serveFtp(), await serveFtp({ SIZE: '502 No', RETR: sending(large, null) })];
  const script = `
    import { createManager } from 'netyard';
    const net = createManager();
    await net.load('@netyard/ftp');
    console.log(await net.get(process.argv[1]).text(), (await net.get(process.argv[2])).status);`;
  expect(await runScript(script, idle.file, unread.file)).toBe(`${CONTENT} 200`);
});
