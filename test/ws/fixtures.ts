import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { test as base } from '../support/proxies.ts';

export const ANY_PORT = 'ws://127.0.0.1:0/';
export const OPCODE = { text: 1, binary: 2, close: 8, ping: 9, pong: 10 };

/** A short frame, as a server sends it. */
export function frame(opcode, payload = '', { isLast = true } = {}) {
  const bytes = Buffer.from(payload);
  return Buffer.concat([Buffer.of((isLast ? 0x80 : 0) | opcode, bytes.length), bytes]);
}

/** The answer that accepts the handshake in `head`. */
export function switching(head, ...fields) {
  const [, key] = /^sec-websocket-key: (.*)\r$/im.exec(head);
  const accept = createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
  const lines = ['HTTP/1.1 101 OK', 'Upgrade: websocket', 'Connection: Upgrade', `Sec-WebSocket-Accept: ${accept}`];
  return Buffer.from([...lines, ...fields, '', ''].join('\r\n'));
}

export const wsUrl = ({ url }) => url.replace('http', 'ws');

export const test = base.extend({
  /** A listener, a client of it, and the server's channel to that client. */
  pair: ({ net }, use) =>
    use(async (clientOptions = {}, serverOptions = {}, url = ANY_PORT) => {
      const listener = await net.listen(url, serverOptions);
      const client = await net.connect(listener.url, clientOptions);
      return { listener, client, server: await listener.accept() };
    }),

  /** Connects to a bare socket that accepts the handshake, with `greeting` in the same packet, and does no more. */
  rawPeer: ({ net, serveRaw }, use) =>
    use(async (options, greeting = []) => {
      const peer = await serveRaw((socket, head) => socket.write(Buffer.concat([switching(head), ...greeting])));
      const client = await net.connect(wsUrl(peer), options);
      return { client, socket: [...peer.sockets][0] };
    }),

  /** Sends `text` to a listener, and gives all that it answers before it hangs up. */
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern
  tell: ({}, use) =>
    use(async ({ url }, text) => {
      let answer = '';
      const socket = connect(Number(url.port), url.hostname).on('data', (chunk) => {
        answer += chunk;
      });
      socket.write(text);
      await once(socket, 'close');
      return answer;
    }),

  warnings: ({ net }, use) => {
    const errors = [];
    net.on('warning', ({ error }) => errors.push(error));
    return use(errors);
  },
});
