import { createSecureServer, createServer } from 'node:http2';
import { createServer as createTcpServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { serverCertificate, trusted } from '../support/certificates.ts';
import { test as base } from '../support/fixtures.ts';
import { listen } from '../support/servers.ts';

export const PRIOR_KNOWLEDGE = { http: { version: '2' } };

export function answer(stream, body = 'ok', headers = {}) {
  if (stream.closed) return;
  stream.respond({ ':status': 200, ...headers });
  if (stream.writable) stream.end(body);
}

export const echo = async (stream) => answer(stream, await buffer(stream).catch(() => ''));

/** Node's HTTP/2 server. `onStream` gets the stream, its headers and its number among all requests. */
export async function startHttp2Server(onStream = (stream) => answer(stream), { plain = false, ...options } = {}) {
  const requests = [];
  const server = plain ? createServer(options) : createSecureServer({ ...serverCertificate, ...options });
  server.on('stream', (stream, headers) => {
    stream.on('error', () => {});
    onStream(stream, headers, requests.push({ stream, headers }) - 1);
  });
  return Object.assign(await listen(server, { scheme: plain ? 'http' : 'https' }), { requests });
}

const FRAME_TYPES = ['DATA', 'HEADERS', 'PRIORITY', 'RST_STREAM', 'SETTINGS', 'PUSH_PROMISE', 'PING', 'GOAWAY'];
const PREFACE_BYTES = 24;
const words = (...values) => Buffer.from(Uint32Array.from(values.reverse()).buffer).reverse();

function frame(type, flags, id, payload = Buffer.alloc(0)) {
  const head = Buffer.concat([
    words(payload.length).subarray(1),
    Buffer.of(FRAME_TYPES.indexOf(type), flags),
    words(id),
  ]);
  return Buffer.concat([head, payload]);
}

export const frames = {
  /** 0x88 is HPACK for ":status: 200". */
  head: (id) => frame('HEADERS', 4, id, Buffer.of(0x88)),
  data: (id, text, { end = false } = {}) => frame('DATA', Number(end), id, Buffer.from(text)),
  ok: (id) => Buffer.concat([frames.head(id), frames.data(id, 'ok', { end: true })]),
  reset: (id, code) => frame('RST_STREAM', 0, id, words(code)),
  goaway: (lastId, code = 0) => frame('GOAWAY', 0, 0, words(lastId, code)),
  raw: (type, flags, id, ...bytes) => frame(type, flags, id, Buffer.from(bytes)),
};

/** A cleartext server for what Node's would not send. `onRequest` gets the socket, the stream's id and its number. */
async function startFrameServer(onRequest) {
  const received = [];
  let count = 0;
  const server = createTcpServer({ noDelay: true }, (socket) => {
    let bytes = Buffer.alloc(0);
    let offset = PREFACE_BYTES;
    socket.write(Buffer.concat([frame('SETTINGS', 0, 0), frame('SETTINGS', 1, 0)]));
    socket.on('data', (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      while (bytes.length >= offset + 9 && bytes.length >= offset + 9 + bytes.readUIntBE(offset, 3)) {
        const [type, flags, id] = [FRAME_TYPES[bytes[offset + 3]], bytes[offset + 4], bytes.readUInt32BE(offset + 5)];
        offset += 9 + bytes.readUIntBE(offset, 3);
        received.push({ type, flags, id });
        if (type === 'HEADERS') onRequest(socket, id, count++);
      }
    });
  });
  return Object.assign(await listen(server), { received });
}

const closing =
  (start, cleanUp) =>
  async (...parameters) => {
    const server = await start(...parameters);
    cleanUp(server.close);
    return server;
  };

export const test = base.extend({
  client: ({ createNet }, use) => use(createNet(trusted)),
  plainClient: ({ createNet }, use) => use(createNet(PRIOR_KNOWLEDGE)),
  serve2: ({ cleanUp }, use) => use(closing(startHttp2Server, cleanUp)),
  serveFrames: ({ cleanUp }, use) => use(closing(startFrameServer, cleanUp)),
});

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
