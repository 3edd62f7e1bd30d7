import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { serverCertificate } from './certificates.ts';

/** Listens on a free loopback port, and keeps track of the sockets so that `close` leaves none. */
export async function listen(server, { scheme = 'http', host = '127.0.0.1' } = {}) {
  const sockets = new Set();
  const handle = {
    connections: 0,
    sockets,
    async close() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
  server.on('connection', (socket) => {
    handle.connections++;
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen(0, host), 'listening');
  const { port } = server.address();
  const origin = `${scheme}://${host.includes(':') ? `[${host}]` : host}:${port}`;
  return Object.assign(handle, { server, port, origin, url: `${origin}/` });
}

/**
 * A real HTTP server that follows a script: one answer, or a list whose last answer repeats. An answer is
 * `{ status, headers, body }`, or a function of Node's request and response that returns one or answers by itself.
 * `requests` records each request with its body. With `readBody: false`, the answer reads the body itself.
 */
export async function startHttpServer(script = {}, { tls = false, host, readBody = true } = {}) {
  const answers = [script].flat();
  const requests = [];
  const onRequest = async (request, response) => {
    const { method, url, headers, rawHeaders } = request;
    const body = readBody ? await buffer(request).catch(() => undefined) : Buffer.alloc(0);
    if (body === undefined) return;
    const next = answers[Math.min(requests.length, answers.length - 1)];
    requests.push({ method, url, headers, rawHeaders, body, text: body.toString() });
    const answer = typeof next === 'function' ? await next(Object.assign(request, { body }), response) : next;
    if (answer?.constructor === Object) response.writeHead(answer.status ?? 200, withLength(answer)).end(answer.body);
  };
  const options = { maxHeaderSize: 1024 * 1024, ...(tls && { ...serverCertificate, ...tls }) };
  const server = (tls ? createHttpsServer : createHttpServer)(options, onRequest);
  return Object.assign(await listen(server, { scheme: tls ? 'https' : 'http', host }), { requests });
}

function withLength({ headers = {}, body }) {
  const isFramed = Object.keys(headers).some((name) => /^(content-length|transfer-encoding)$/i.test(name));
  return body === undefined || isFramed ? headers : { ...headers, 'content-length': Buffer.byteLength(body) };
}

/**
 * A server for what Node's would refuse to send. `answer` is the bytes to send after each request head, or a
 * function of the socket, that head and the request's number on its connection.
 */
export async function startRawServer(answer) {
  const requests = [];
  const server = createTcpServer({ noDelay: true }, (socket) => {
    let count = 0;
    socket.on('data', (chunk) => {
      const head = chunk.toString('latin1');
      if (!/^[A-Z-]+ \S+ HTTP\/1\.1\r\n/.test(head)) return;
      requests.push(head);
      if (typeof answer === 'function') answer(socket, head, count++);
      else socket.write(answer, 'latin1');
    });
  });
  return Object.assign(await listen(server), { requests });
}

/** A loopback port on which nothing listens. */
export async function freePort() {
  const { port, close } = await listen(createTcpServer());
  await close();
  return port;
}
