import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { test as base } from '../support/fixtures.ts';

export const test = base.extend({
  /** A plain Node socket. `answer` gets each text and its number, and gives the text to send back, if any. */
  serveUdp: ({ cleanUp }, use) =>
    use(async (answer = (text) => text, address = '127.0.0.1') => {
      const isIpv6 = address.includes(':');
      const socket = createSocket(isIpv6 ? 'udp6' : 'udp4');
      const texts = [];
      const senders = [];
      socket.on('message', (data, sender) => {
        senders.push(sender);
        const reply = answer(String(data), texts.push(String(data)));
        if (reply !== undefined) socket.send(reply, sender.port, sender.address);
      });
      await once(socket.bind(0, address), 'listening');
      cleanUp(() => socket.close());
      const { port } = socket.address();
      return { socket, texts, senders, port, url: `udp://${isIpv6 ? `[${address}]` : address}:${port}` };
    }),

  /** A port that refuses us. Its socket is connected elsewhere, and keeps anyone else from taking it. */
  refusingUrl: async ({ serveUdp }, use) => {
    const [holder, other] = [await serveUdp(), await serveUdp()];
    holder.socket.connect(other.port, '127.0.0.1');
    await once(holder.socket, 'connect');
    await use(holder.url);
  },
});

export const silence = () => undefined;

export const nextText = async (channel) => (await channel.receive())?.text();
