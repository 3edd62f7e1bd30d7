// One manager and every scheme, with nothing to set up: `npm start`.
import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { createDevelopmentAuthority, createManager, definePlugin, NetworkError } from 'netyard';

// Two servers to talk to, one with a certificate from an authority made for this run.
const greet: RequestListener = (_request, response) => response.end('Hello from a server');
const authority = await createDevelopmentAuthority();
const plainServer = createServer(greet);
const certificate = await authority.issue({ names: ['127.0.0.1'] });
const secureServer = createSecureServer(certificate, greet);

async function listen(server: Server): Promise<string> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

// A scheme of our own. It gets the queue, timeouts, events and errors from the manager.
const memos = new Map([['welcome', 'Hello from a plugin']]);
const memoPlugin = definePlugin({
  name: 'memo',
  schemes: { memo: { target: 'local' } },
  create: () => ({
    request({ url }) {
      const body = memos.get(url.pathname);
      return body === undefined ? { status: 404 } : { status: 200, body };
    },
  }),
});

const net = createManager({ plugins: [memoPlugin], tls: { ca: authority.cert }, proxy: false });
const urls = [
  `http://${await listen(plainServer)}/`,
  `https://${await listen(secureServer)}/`,
  new URL('../LICENSE', import.meta.url),
  'data:,Hello%20from%20a%20URL',
  'memo:welcome',
];

console.log('One call, net.get(url), for every scheme:\n');
for (const url of urls) {
  const reply = await net.get(url);
  const [firstLine] = (await reply.text()).split('\n');
  console.log(`  ${reply.url.protocol.padEnd(7)}${reply.status}  ${firstLine}`);
}

console.log('\nOne kind of channel, from net.listen(url) and net.connect(url):\n');
const socketUrl = process.platform === 'win32' ? 'unix://./pipe/tour' : `unix://${tmpdir()}/tour-${process.pid}.sock`;
for (const url of ['tcp://127.0.0.1:0', 'tls://127.0.0.1:0', socketUrl, 'ws://127.0.0.1:0', 'wss://127.0.0.1:0']) {
  const listener = await net.listen(url, { tls: certificate });
  const client = await net.connect(listener.url);
  await (await listener.accept())?.send('Hello over a channel');
  console.log(`  ${client.url.protocol.padEnd(7)}${(await client.receive())?.text()}`);
}
const inbox = await net.bind('udp://127.0.0.1:0');
await (await net.connect(inbox.url)).send('Hello in a datagram');
console.log(`  udp:   ${(await inbox.receive())?.text()}`);

console.log('\nAnd one kind of error:\n');
for (const url of [new URL('missing.txt', import.meta.url), 'memo:missing']) {
  try {
    await net.get(url);
  } catch (error) {
    if (!(error instanceof NetworkError)) throw error;
    console.log(`  ${error.code}  ${error.url}`);
  }
}

console.log('\nThis was examples/tour.ts. Now try the command: npm start -- --help');

await net.close();
plainServer.close();
secureServer.close();
