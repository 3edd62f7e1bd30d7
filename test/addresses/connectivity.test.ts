import os from 'node:os';
import { test as base, codeOf, expect, until, vi } from '../support/fixtures.ts';

const CABLE = { eth0: [{ address: '192.0.2.7', netmask: '255.255.255.0', mac: '', internal: false }] };

const test = base.extend({
  /** What the machine says of its interfaces. */
  interfaces: ({ cleanUp }, use) => {
    cleanUp(vi.restoreAllMocks);
    return use(vi.spyOn(os, 'networkInterfaces').mockReturnValue(CABLE));
  },
});

test('the switch and the cable each change net.online, with one event a change', async ({ net, interfaces, serve }) => {
  const server = await serve();
  const changes = [];
  net.on('online', ({ online }) => changes.push(online));

  for (const isOn of [false, false, true]) net.setOnline(isOn);
  interfaces.mockReturnValue({});
  await until(() => changes.length === 3);

  expect([changes, net.online]).toEqual([[false, true, false], false]);
  expect((await net.get(server.url)).status).toBe(200);
});

test('offline, local schemes and the cache answer, and the network does not', async ({ createNet, serve }) => {
  const server = await serve({ headers: { 'cache-control': 'max-age=60' }, body: 'kept' });
  const net = createNet({ cache: true });
  await net.get(server.url).text();

  net.setOnline(false);

  expect([await net.get(server.url).text(), await net.get('data:,local').text()]).toEqual(['kept', 'local']);
  const calls = [net.get(`${server.url}other`), net.connect(`tcp://127.0.0.1:${server.port}`)];
  expect(await Promise.all(calls.map(codeOf))).toEqual(['OFFLINE', 'OFFLINE']);
});

test('a call that asks to wait holds no slot, can time out, and goes on when the switch does', async ({
  net,
  serve,
}) => {
  const server = await serve({ body: 'at last' });
  net.setOnline(false);
  const waiting = net.get(server.url, { whenOffline: 'wait' }).text();

  expect(await codeOf(net.get(server.url, { whenOffline: 'wait', timeout: 50 }))).toBe('TIMEOUT');
  expect([net.queue.running, server.connections]).toEqual([0, 0]);

  net.setOnline(true);
  expect(await waiting).toBe('at last');
});
