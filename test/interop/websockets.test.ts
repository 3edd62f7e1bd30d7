import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll } from 'vitest';
import { LOOPBACK, startDaemon } from '../support/daemon.ts';
import { expect, test } from '../support/fixtures.ts';

// Debian's own Python, which has its packages. Another may come first in the PATH.
const PYTHON = '/usr/bin/python3';
const PEER = fileURLToPath(new URL('../support/websockets-peer.py', import.meta.url));

const { ports, stop } = await startDaemon({
  program: 'env',
  debianPackage: 'coreutils',
  ports: ['ws'],
  configure: ({ ports }) => [PYTHON, PEER, 'serve', `${ports.ws}`],
}).catch((cause) => {
  throw new Error('the peer did not start. Run: sudo apt-get install python3-websockets', { cause });
});
afterAll(stop);

for (const compression of [false, true]) {
  test(`talks to Python's server, with compression ${compression}`, async ({ net }) => {
    const ws = { compression, protocols: ['chat.v1', 'chat.v2'], heartbeat: 5000 };
    const channel = await net.connect(`ws://${LOOPBACK}:${ports.ws}/`, { ws });
    const ask = (data) => channel.send(data).then(() => channel.receive());
    const large = Buffer.alloc(300_000, 'netyard');

    expect(channel.attributes).toMatchObject({ protocol: 'chat.v2', compression });
    expect((await channel.receive()).text()).toBe('welcome');
    expect(await ask('çay')).toMatchObject({ isText: true, data: new TextEncoder().encode('çay') });
    expect(large.equals((await ask(large)).data)).toBe(true);
    expect((await ask('ping me')).text()).toBe('pong in pieces');
    expect(await ask('leave')).toBeUndefined();
    expect(channel.attributes).toMatchObject({ closeCode: 4000, closeReason: 'as asked' });
  });

  test(`serves Python's client, with compression ${compression}`, async ({ net }) => {
    const listener = await net.listen(`ws://${LOOPBACK}:0/chat`, { ws: { compression, protocols: ['chat.v2'] } });
    const calling = promisify(execFile)(PYTHON, [PEER, 'call', `${listener.url}?room=1`], { timeout: 20_000 });
    const channel = await Promise.race([listener.accept(), calling]);
    for await (const message of channel) await channel.send(message.isText ? message.text() : message.data);

    expect(JSON.parse((await calling).stdout)).toEqual({
      protocol: 'chat.v2',
      extensions: compression ? ['permessage-deflate'] : [],
      echoed: [true, true],
      joined: 'in pieces',
    });
    expect(channel.attributes).toMatchObject({ closeCode: 4001, closeReason: 'done' });
    expect(channel.attributes.handshake.url.search).toBe('?room=1');
  });
}
