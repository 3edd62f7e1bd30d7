import { once } from 'node:events';
import type { EchoScheme } from '../echo-servers.ts';
import type { Contender, Scenario, Work } from '../scenario.ts';
import { repeated } from '../work.ts';

const MESSAGE = Buffer.alloc(64, 'x');

function messages(scheme: EchoScheme, reference: string, bare: Contender<string>): Scenario<string> {
  return {
    title: `64-byte messages over ${scheme}, there and back`,
    unit: 'round trips',
    processes: 'long-lived',
    reference,
    targets: { netyard: { minRatio: 0.9 } },
    setUp: async () => (await import('../echo-servers.ts')).startEcho(scheme),
    contenders: {
      async netyard(url) {
        const channel = await (await import('netyard')).createManager().connect(url);
        return repeated(1, MESSAGE.length, async () => {
          await channel.send(MESSAGE);
          return (await channel.receive())?.data.length ?? 0;
        });
      },
      [reference]: bare,
    },
  };
}

/** The same loop on a bare module, with one listener and one promise a message. */
function pingPong(emitter: NodeJS.EventEmitter, event: string, send: () => unknown): Work {
  let deliver: (size: number) => void;
  emitter.on(event, (bytes: Buffer) => deliver(bytes.length));
  const roundTrip = (resolve: (size: number) => void): void => {
    deliver = resolve;
    send();
  };
  return repeated(1, MESSAGE.length, () => new Promise(roundTrip));
}

export const tcpMessages = messages('tcp', 'node:net', async (url) => {
  const { hostname: host, port } = new URL(url);
  const socket = (await import('node:net')).connect({ host, port: Number(port), noDelay: true });
  await once(socket, 'connect');
  return pingPong(socket, 'data', () => socket.write(MESSAGE));
});

export const udpMessages = messages('udp', 'node:dgram', async (url) => {
  const { hostname, port } = new URL(url);
  const socket = (await import('node:dgram')).createSocket('udp4');
  socket.connect(Number(port), hostname);
  await once(socket, 'connect');
  return pingPong(socket, 'message', () => socket.send(MESSAGE));
});

export const wsMessages = messages('ws', 'ws', async (url) => {
  const socket = new (await import('ws')).WebSocket(url);
  await once(socket, 'open');
  return pingPong(socket, 'message', () => socket.send(MESSAGE));
});
