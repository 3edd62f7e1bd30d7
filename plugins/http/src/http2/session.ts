import type { ClientHttp2Session, ClientHttp2Stream, ClientSessionOptions, OutgoingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import type { BackendResponse, TlsInfo } from '@netyard/core';
import type { HttpRequest } from '../backend.ts';
import { MAX_HEADER_BYTES, protocolError } from '../errors.ts';
import type { SessionState } from './errors.ts';
import { Exchange } from './exchange.ts';
import { FIELD_OVERHEAD_BYTES } from './fields.ts';
import { unlessAborted } from './openings.ts';
import type { SessionPool } from './session-pool.ts';
import { Watchdog } from './watchdog.ts';

const MEBIBYTE = 1024 * 1024;

/** Many servers name no limit, and each stream may hold a window's worth of memory. */
const MAX_STREAMS = 256;
/** Stream ids end at 2³¹, and a client has every second one. */
const MAX_REQUESTS = 2 ** 29;
/** Node keeps what each ORIGIN frame lists, without limit. */
const MAX_ORIGIN_FRAMES = 64;
/** Under the minute after which many load balancers drop a connection without a word. */
const IDLE_MS = 30_000;
/** How long a server may take over its first settings, or over a ping, and still get new requests. */
const SILENCE_MS = 5000;

/** Node gives this window back as bytes arrive, read or not, so a stream that rests never holds up another. */
const CONNECTION_WINDOW_BYTES = 16 * MEBIBYTE;

/** Past this Node resets the stream, in a way that looks like the server's doing. So the exchange keeps the real limit. */
const HARD_HEADER_BYTES = 4 * MAX_HEADER_BYTES;

const OPTIONS: ClientSessionOptions = {
  // The stream's window is what a reply that nobody reads can hold, and what one reply can move in a round trip.
  settings: { enablePush: false, initialWindowSize: MEBIBYTE, maxHeaderListSize: HARD_HEADER_BYTES },
  maxHeaderListPairs: HARD_HEADER_BYTES / FIELD_OVERHEAD_BYTES,
  maxReservedRemoteStreams: 0,
  // In megabytes. It counts the uploads that wait for a window, and past it Node resets streams that did no wrong.
  maxSessionMemory: MAX_STREAMS,
  // As with HTTP/1.1, it is for the server to say that a request's headers are too large.
  maxSendHeaderBlockLength: 2 ** 31 - 1,
};

/** Node never dials this: it gets our socket, and each request brings its own authority. */
const UNUSED_ORIGIN = 'http://netyard.invalid';

function ignore(): void {}

/** One socket that speaks HTTP/2, with many exchanges at a time. */
export class Session implements SessionState {
  readonly key: string;
  readonly tls: TlsInfo | undefined;
  lastStreamId: number | undefined;
  goawayCode = 0;

  readonly #socket: Socket;
  readonly #session: ClientHttp2Session;
  readonly #watchdog: Watchdog;
  readonly #closed: Promise<void>;
  readonly #greeted: Promise<void>;
  readonly #idleTimer = setTimeout(() => this.#onIdleTimeout(), IDLE_MS).unref();
  #silenceTimer: NodeJS.Timeout | undefined;
  #endGreeting: () => void = ignore;
  /** Undefined until the server has said. Only one request goes before that, so that none is refused. */
  #maxStreams: number | undefined;
  #streams = 0;
  #requests = 0;
  #holds = 0;
  #originFrames = 0;
  #isRetired = false;

  constructor(socket: Socket, key: string, pool: SessionPool, tls: TlsInfo | undefined) {
    this.key = key;
    this.tls = tls;
    this.#socket = socket;
    this.#greeted = new Promise((resolve) => {
      this.#endGreeting = resolve;
    });
    this.#closed = new Promise<void>((resolve) => socket.once('close', () => resolve())).then(() => {
      this.#stop();
      this.#watchdog.stop();
      pool.forget(this);
    });
    // Not `import()`, during which nobody would be listening to the socket.
    const { connect } = process.getBuiltinModule('node:http2');
    this.#session = connect(UNUSED_ORIGIN, { ...OPTIONS, createConnection: () => socket });
    this.#watchdog = new Watchdog(this.#session, () => this.#onGivenUp());
    this.#listen();
    this.#expectSignOfLife();
    socket.unref();
    pool.add(this);
  }

  get hasRoom(): boolean {
    return this.#streams < (this.#maxStreams ?? 0) && this.#takesRequests;
  }

  get isGreeting(): boolean {
    return this.#maxStreams === undefined && this.#takesRequests;
  }

  get isIdle(): boolean {
    return this.#streams === 0;
  }

  get isLost(): boolean {
    return this.#session.destroyed || this.#socket.destroyed;
  }

  get #takesRequests(): boolean {
    return !this.#isRetired && !this.#session.closed && !this.isLost && !this.#watchdog.hasGivenUp;
  }

  send(request: HttpRequest): Promise<BackendResponse> {
    request.reportPhase('exchange');
    const response = new Promise<BackendResponse>((resolve, reject) => {
      new Exchange(request, this, resolve, reject).start();
    });
    if (this.#maxStreams !== undefined) request.reportCapacity(this.#maxStreams);
    else void this.#greeted.then(() => request.reportCapacity(this.#maxStreams));
    return response;
  }

  async standBy(request: HttpRequest): Promise<void> {
    this.#idleTimer.refresh();
    if (await this.untilGreeted(request)) return;
    throw protocolError(request.url.host, 'it sent no HTTP/2 settings');
  }

  /** Waits for the server to name its limits, and says whether it did. */
  async untilGreeted(request: HttpRequest): Promise<boolean> {
    request.reportPhase('connect');
    this.hold(true);
    await unlessAborted(request, this.#greeted).finally(() => this.hold(false));
    return this.#maxStreams !== undefined;
  }

  /** Each stream must be followed by one `finishStream`. */
  openStream(headers: OutgoingHttpHeaders, endStream: boolean, signal: AbortSignal | undefined): ClientHttp2Stream {
    const stream = this.#session.request(headers, { endStream, signal });
    this.#streams++;
    if (++this.#requests === MAX_REQUESTS) this.retire();
    return stream;
  }

  finishStream(): void {
    if (--this.#streams > 0) return;
    if (this.#isRetired) this.#closeSoon();
    else this.#idleTimer.refresh();
  }

  /** Counts those who are waiting for the server. The process is kept alive only while there are any. */
  hold(isWaiting: boolean): void {
    this.#holds += isWaiting ? 1 : -1;
    if (this.#holds === 0) {
      this.#socket.unref();
      this.#watchdog.rest();
    } else if (isWaiting && this.#holds === 1) {
      this.#socket.ref();
      this.#watchdog.watch();
    }
  }

  /** Retires the session unless the server answers a ping. A connection can die with no word from either end. */
  probe(): void {
    if (this.#silenceTimer !== undefined || !this.#takesRequests) return;
    this.#expectSignOfLife();
    this.#session.ping(() => this.#takeSignOfLife());
  }

  /** Takes no more requests, and closes once those that it has are over. */
  retire(): void {
    if (this.#isRetired) return;
    this.#stop();
    if (this.isIdle) this.#closeSoon();
  }

  close(): Promise<void> {
    this.#stop();
    // The first says goodbye. By itself it would wait for a peer that may never read.
    this.#session.destroy();
    this.#socket.destroy();
    return this.#closed;
  }

  #listen(): void {
    const session = this.#session;
    // The streams are told of each error.
    this.#socket.on('error', ignore);
    session.on('error', ignore);
    session.on('stream', (pushed) => pushed.on('error', ignore).destroy());
    session.once('connect', () => this.isLost || session.setLocalWindowSize(CONNECTION_WINDOW_BYTES));
    session.on('remoteSettings', ({ maxConcurrentStreams = MAX_STREAMS }) => {
      // With a limit of none, the one request waits inside the session for that to be raised.
      this.#maxStreams = Math.min(Math.max(maxConcurrentStreams, 1), MAX_STREAMS);
      this.#takeSignOfLife();
      this.#endGreeting();
    });
    session.on('goaway', (code: number, lastStreamId: number) => {
      this.goawayCode = code;
      this.lastStreamId = lastStreamId;
      this.retire();
    });
    session.on('origin', () => ++this.#originFrames === MAX_ORIGIN_FRAMES && this.#closeSoon());
  }

  #expectSignOfLife(): void {
    this.#silenceTimer = setTimeout(() => this.retire(), SILENCE_MS).unref();
  }

  #takeSignOfLife(): void {
    clearTimeout(this.#silenceTimer);
    this.#silenceTimer = undefined;
  }

  /** Fails the streams with the code that Node gives the faults that it does report. */
  #onGivenUp(): void {
    this.#session.destroy(Object.assign(new Error('nghttp2 gave up on the connection'), { code: 'ERR_HTTP2_ERROR' }));
    void this.close();
  }

  #onIdleTimeout(): void {
    if (this.isIdle) void this.close();
  }

  /** Not from inside nghttp2, which is where a stream ends. */
  #closeSoon(): void {
    setImmediate(() => void this.close());
  }

  #stop(): void {
    this.#isRetired = true;
    clearTimeout(this.#idleTimer);
    clearTimeout(this.#silenceTimer);
    this.#endGreeting();
  }
}
