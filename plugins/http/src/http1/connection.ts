import type { Socket } from 'node:net';
import { type BackendResponse, requestTarget, type TlsInfo } from '@netyard/core';
import type { Dispatcher } from 'undici';
// undici's main entry installs a global dispatcher, which changes Node's own fetch, and takes thrice as long to load.
import Client from 'undici/lib/dispatcher/client.js';
// undici would load its parser on first use, which in a bundle is after `importDependency` has stopped helping.
import 'undici/lib/llhttp/llhttp-wasm.js';
import 'undici/lib/llhttp/llhttp_simd-wasm.js';
import type { HttpRequest } from '../backend.ts';
import { MAX_HEADER_BYTES } from '../errors.ts';
import { isForwarded, requestFields } from '../request-head.ts';
import { Exchange } from './exchange.ts';
import type { Inflow } from './inflow.ts';
import type { Pool } from './pool.ts';
import { postponeWriteFailure } from './write-failure.ts';

/** undici never dials this: it gets our socket, and each request brings its own `Host`. */
const UNUSED_ORIGIN = 'http://netyard.invalid';

/** How long a connection that was opened ahead waits for its first request. From then on undici keeps the time. */
const STAND_BY_MS = 30_000;

/** One socket that speaks HTTP/1.1, one exchange at a time. undici writes the requests and parses the responses. */
export class Connection {
  readonly key: string;
  readonly socket: Socket;
  readonly inflow: Inflow;
  readonly tls: TlsInfo | undefined;
  readonly #pool: Pool;
  readonly #client: Client;
  readonly #closed: Promise<void>;
  #exchange: Exchange | undefined;
  #isHandedOver = false;
  #isRetired = false;
  #standByTimer: NodeJS.Timeout | undefined;

  constructor(socket: Socket, inflow: Inflow, key: string, pool: Pool, tls: TlsInfo | undefined) {
    this.tls = tls;
    this.key = key;
    this.socket = socket;
    this.inflow = inflow;
    inflow.attach(socket);
    this.#pool = pool;
    this.#client = new Client(UNUSED_ORIGIN, {
      connect: (_target, done) => this.#handOver(done),
      maxHeaderSize: MAX_HEADER_BYTES,
      // The manager keeps the timeouts.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    // Ahead of undici's listener, which takes a reset for the proper end of a body that has no length.
    socket.on('error', (error) => this.#exchange?.onError(error));
    postponeWriteFailure(socket, (error) => this.#exchange?.onError(error));
    this.#closed = new Promise((resolve) => (socket.closed ? resolve() : socket.once('close', () => resolve())));
    void this.#closed.then(() => this.#onClosed());
    pool.add(this);
  }

  get isUsable(): boolean {
    // What a server says before the first request, such as a 408, is no answer to it.
    if (!this.#isHandedOver && this.socket.readableLength > 0) this.socket.destroy();
    return !this.socket.destroyed;
  }

  /** Puts it among the idle ones without sending anything. */
  standBy(): void {
    if (!this.#isHandedOver && !this.socket.destroyed) {
      this.#standByTimer ??= setTimeout(() => this.socket.destroy(), STAND_BY_MS).unref();
      this.socket.unref();
    }
    this.#pool.giveBack(this);
  }

  send(request: HttpRequest): Promise<BackendResponse> {
    request.reportPhase('exchange');
    request.reportCapacity(undefined);
    return new Promise((resolve, reject) => {
      const exchange = new Exchange(request, this, resolve, reject);
      this.#exchange = exchange;
      this.inflow.expectResponse();
      if (exchange.start()) this.#client.dispatch(dispatchOptions(request), exchange);
    });
  }

  /** Called when a response is whole. If undici means to close the socket, it does so before anyone can take it. */
  finishExchange(): void {
    this.#exchange = undefined;
    this.inflow.lender = undefined;
    this.inflow.release();
    if (this.#isRetired) void this.close();
    else this.#pool.giveBack(this);
  }

  /** Closes it as soon as it is idle. */
  retire(): void {
    this.#isRetired = true;
    if (this.#exchange === undefined) void this.close();
  }

  close(): Promise<void> {
    this.socket.destroy();
    return this.#closed;
  }

  /** undici would reconnect by itself. We dial anew instead, so that the request's own timeouts and signal apply. */
  #handOver(done: (...result: [null, Socket] | [Error, null]) => void): void {
    const isFirst = !this.#isHandedOver;
    this.#isHandedOver = true;
    clearTimeout(this.#standByTimer);
    this.socket.ref();
    // undici is not ready for an answer from within its own call.
    queueMicrotask(() => (isFirst ? done(null, this.socket) : done(new Error('the connection has closed'), null)));
  }

  #onClosed(): void {
    clearTimeout(this.#standByTimer);
    this.#pool.forget(this);
    this.#exchange?.onError(undefined);
    this.#client.destroy().catch(() => {});
  }
}

function dispatchOptions(request: HttpRequest): Dispatcher.DispatchOptions {
  const { url, method, body } = request;
  const headers = requestFields(request);
  if (body?.length !== undefined) headers.push('content-length', String(body.length));
  let path = requestTarget(url);
  if (isForwarded(request)) {
    path = url.origin + path;
    const authorization = request.proxyAuthorization(method, path);
    if (authorization !== undefined) headers.push('proxy-authorization', authorization);
  }
  return {
    path,
    method,
    headers,
    // undici takes an async iterable, though its types leave that out.
    body: body && ((body.inline ?? body.open()) as Uint8Array),
    // Otherwise undici closes the connection after each HEAD, and after a DELETE with a body.
    reset: false,
    blocking: false,
    // Saves undici from working out a name for a handshake that it does not make.
    servername: 'unused',
  } as Dispatcher.DispatchOptions;
}
