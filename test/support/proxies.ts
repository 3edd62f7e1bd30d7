import { once } from 'node:events';
import { createServer as createHttpServer, request as httpRequest } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { IpAddress, tokens } from 'netyard';
import { serverCertificate } from './certificates.ts';
import { test as base } from './fixtures.ts';
import { freePort, listen } from './servers.ts';

/** Whatever host they are asked for, these proxies go to its port on this address. So they know every name. */
const LOOPBACK = '127.0.0.1';

/**
 * An HTTP proxy. `requests` records `{ method, target, headers }`. `refuse` gets each of them, and may give the
 * `{ status, headers }` to answer with. `login` is the "user:password" to demand as Basic.
 */
export async function startHttpProxy({ tls = false, login, refuse = login && demandBasic(login), holdsReply } = {}) {
  const requests = [];
  const refusalOf = ({ method, url, headers }) => {
    requests.push({ method, target: url, headers });
    return refuse?.(requests.at(-1));
  };
  // Half-open, as a plain server is. Otherwise a tunnel is torn down while the peer still reads the end of an upload.
  const server = tls ? createHttpsServer({ ...serverCertificate, allowHalfOpen: true }) : createHttpServer();
  server.on('request', (request, response) => {
    const refusal = URL.canParse(request.url) ? refusalOf(request) : { status: 400 };
    if (refusal) response.writeHead(refusal.status, refusal.headers).end('refused by the proxy');
    else forward(request, response);
  });
  server.on('connect', (request, socket) => {
    const refusal = refusalOf(request);
    const port = Number(request.url.split(':').at(-1));
    if (refusal) socket.resume().end(head(refusal));
    else relay(socket, port, { granted: head({ status: 200 }), failed: head({ status: 502 }), holdsReply });
  });
  return Object.assign(await listen(server, { scheme: tls ? 'https' : 'http' }), { requests });
}

function demandBasic(login) {
  const expected = `Basic ${Buffer.from(login).toString('base64')}`;
  const refusal = { status: 407, headers: { 'proxy-authenticate': 'Basic realm="Office"' } };
  return ({ headers }) => (headers['proxy-authorization'] === expected ? undefined : refusal);
}

function head({ status, headers = {} }) {
  const fields = Object.entries(headers).flatMap(([name, values]) => [values].flat().map((one) => `${name}: ${one}`));
  return Buffer.from([`HTTP/1.1 ${status} Proxy`, ...fields, '', ''].join('\r\n'));
}

function forward(request, response) {
  const { port, pathname, search } = new URL(request.url);
  const { 'proxy-authorization': _login, ...headers } = request.headers;
  const options = { host: LOOPBACK, port, path: pathname + search, method: request.method, headers, agent: false };
  const onward = httpRequest(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
  onward.on('error', () => (response.headersSent ? response.destroy() : response.writeHead(502).end()));
  response.on('close', () => onward.destroy());
  request.pipe(onward);
}

/** With `holdsReply`, the proxy's answer goes out in one packet with the first words of the peer. */
function relay(client, port, { granted, failed, holdsReply }) {
  const peer = connect({ host: LOOPBACK, port, allowHalfOpen: true });
  const fail = () => client.resume().end(failed);
  client.on('error', () => {}).on('close', () => peer.destroy());
  peer.on('error', fail).once(holdsReply ? 'data' : 'connect', (greeting = Buffer.alloc(0)) => {
    peer.off('error', fail).on('error', () => client.destroy());
    client.write(Buffer.concat([granted, greeting]));
    client.pipe(peer).pipe(client);
  });
}

/**
 * A proxy for SOCKS 4, 4a and 5. `requests` records `{ version, host, port, login }`. `login` is the "user:password"
 * that version 5 demands. Its `url` has the given `scheme`.
 */
export async function startSocksProxy({ scheme = 'socks5h', login, holdsReply } = {}) {
  const requests = [];
  const server = createTcpServer({ allowHalfOpen: true }, async (socket) => {
    try {
      const [version] = await read(socket, 1);
      const request = await (version === 4 ? readSocks4(socket) : readSocks5(socket, login));
      requests.push({ version, ...request });
      relay(socket, request.port, { ...SOCKS_REPLIES[version], holdsReply });
    } catch {
      socket.resume().end();
    }
  });
  return Object.assign(await listen(server, { scheme }), { requests });
}

const SOCKS_REPLIES = {
  4: { granted: Buffer.of(0, 90, 0, 0, 0, 0, 0, 0), failed: Buffer.of(0, 91, 0, 0, 0, 0, 0, 0) },
  5: { granted: Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0), failed: Buffer.of(5, 5, 0, 1, 0, 0, 0, 0, 0, 0) },
};

async function readSocks4(socket) {
  const fixed = await read(socket, 7);
  const address = fixed.subarray(3).join('.');
  const login = await readTerminated(socket);
  const host = address.startsWith('0.0.0.') ? await readTerminated(socket) : address;
  return { host, port: fixed.readUInt16BE(1), login: login || undefined };
}

async function readSocks5(socket, expectedLogin) {
  const method = expectedLogin ? 2 : 0;
  const isOffered = (await readCounted(socket)).includes(method);
  socket.write(Buffer.of(5, isOffered ? method : 0xff));
  if (!isOffered) throw new Error('no common method');
  if (expectedLogin) {
    await read(socket, 1);
    const isRight = `${await readCounted(socket)}:${await readCounted(socket)}` === expectedLogin;
    socket.write(Buffer.of(1, isRight ? 0 : 1));
    if (!isRight) throw new Error('wrong login');
  }
  const [, , , type] = await read(socket, 4);
  const host = type === 3 ? await readCounted(socket) : IpAddress.fromBytes(await read(socket, type === 1 ? 4 : 16));
  return { host: String(host), port: (await read(socket, 2)).readUInt16BE(), login: expectedLogin };
}

async function read(socket, count) {
  if (count === 0) return Buffer.alloc(0);
  for (;;) {
    const bytes = socket.read(count);
    if (bytes?.length === count) return bytes;
    if (bytes || socket.readableEnded) throw new Error('the client left');
    const waiting = new AbortController();
    const events = ['readable', 'end'].map((event) => once(socket, event, { signal: waiting.signal }));
    await Promise.race(events).finally(() => waiting.abort());
  }
}

async function readCounted(socket) {
  return read(socket, (await read(socket, 1))[0]);
}

async function readTerminated(socket) {
  const bytes = [];
  for (let [byte] = await read(socket, 1); byte !== 0; [byte] = await read(socket, 1)) bytes.push(byte);
  return Buffer.from(bytes).toString();
}

/** A proxy of the kind that `scheme` names. */
export function startProxy(scheme = 'http', options = {}) {
  if (scheme.startsWith('socks')) return startSocksProxy({ scheme, ...options });
  return startHttpProxy({ tls: scheme === 'https', ...options });
}

export const PROXY_SCHEMES = ['http', 'https', 'socks4', 'socks4a', 'socks5', 'socks5h'];

/** The URL of a proxy that is not running. */
export async function deadProxy(scheme = 'http') {
  return `${scheme}://${LOOPBACK}:${await freePort()}`;
}

/** A proxy's URL with a login pasted in, unescaped. */
export function withLogin({ origin }, login) {
  return origin.replace('//', () => `//${login}@`);
}

/** A `lookup` that knows only the given names, and notes in `asked` what it was asked. */
export function lookupOf(table = {}) {
  const asked = [];
  const lookup = (name, _options, done) => {
    asked.push(name);
    const found = [table[name] ?? []].flat().map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));
    done(found.length > 0 ? null : Object.assign(new Error('no such name'), { code: 'ENOTFOUND' }), found);
  };
  return Object.assign(lookup, { asked });
}

/** A plugin for `raw://host:port`, whose reply is all that the peer sends. */
export const rawPlugin = {
  name: 'raw',
  schemes: { raw: { target: 'networked' } },
  create: (context) => ({
    request: async (request) => ({ status: 200, body: await context.resolve(tokens.dialer).connect(request) }),
  }),
};

/** Adds `serveProxy(scheme, options)`, and `serveTcp(onSocket)` for peers and proxies that misbehave. */
export const test = base.extend({
  serveProxy: ({ cleanUp }, use) => use(async (...parameters) => closed(await startProxy(...parameters), cleanUp)),
  serveTcp: ({ cleanUp }, use) => use(async (onSocket) => closed(await listen(createTcpServer(onSocket)), cleanUp)),
});

function closed(server, cleanUp) {
  cleanUp(server.close);
  return server;
}
