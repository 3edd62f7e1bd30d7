import { once } from 'node:events';
import { createServer } from 'node:net';
import { test as base } from '../support/fixtures.ts';
import { listen } from '../support/servers.ts';

export const test = base.extend({
  /** Gives both ends of a new connection through `net`, and their listener. */
  pair: ({ net }, use) =>
    use(async (options = {}, url = 'tcp://127.0.0.1:0', serverOptions = options) => {
      const listener = await net.listen(url, serverOptions);
      const [client, server] = await Promise.all([net.connect(listener.url, options), listener.accept()]);
      return { client, server, listener };
    }),

  /** A plain Node server on `tcp:`. */
  serveTcp: ({ cleanUp }, use) =>
    use(async (onSocket) => {
      const server = await listen(createServer({ allowHalfOpen: true }, onSocket), { scheme: 'tcp' });
      cleanUp(server.close);
      return server;
    }),

  /** Gives a channel, and the plain Node socket at its other end. */
  rawPair: ({ net, serveTcp }, use) =>
    use(async (options) => {
      const { server, url } = await serveTcp();
      const [channel, [socket]] = await Promise.all([net.connect(url, options), once(server, 'connection')]);
      return { channel, socket };
    }),
});

export async function textsOf(channel) {
  const texts = [];
  for await (const message of channel) texts.push(message.text());
  return texts;
}

export const nextText = async (channel) => (await channel.receive())?.text();
