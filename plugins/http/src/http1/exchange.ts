import { type BackendResponse, createHeaders, type PeekingSource, type ReplyAttributes } from '@netyard/core';
import type { Dispatcher } from 'undici';
import { createAttributes } from '../attributes.ts';
import type { HttpRequest } from '../backend.ts';
import { takeEarlyHints } from '../early-hints.ts';
import { protocolError } from '../errors.ts';
import { joined } from '../joined.ts';
import { BodyBuffers } from './body-buffers.ts';
import type { Connection } from './connection.ts';
import { connectionError } from './errors.ts';
import { decodeFields, decodeFieldsWithin } from './fields.ts';

/** The manager reads ahead too, so this need only cover the time until it asks. */
const MAX_HELD_BYTES = 32 * 1024;

/** One request and its response: undici's handler on one side, the manager's body source on the other. */
export class Exchange implements Dispatcher.DispatchHandler, PeekingSource {
  /** Of the chunk that `peek` gave last. */
  givenAway = true;
  isSent = false;
  isAnswered = false;
  hasHead = false;

  readonly #request: HttpRequest;
  readonly #connection: Connection;
  readonly #resolve: (response: BackendResponse) => void;
  readonly #reject: (reason: unknown) => void;
  readonly #attributes: ReplyAttributes;
  #chunks: Uint8Array[] = [];
  #heldBytes = 0;
  #buffers: BodyBuffers | undefined;
  /** The one of `#chunks` that is in those buffers. It is large enough to hold the socket, so no other follows it. */
  #lent: Uint8Array | undefined;
  #isOver = false;
  #isParked = false;
  #failure: { readonly reason: unknown } | undefined;
  #wakeReader: (() => void) | undefined;

  constructor(
    request: HttpRequest,
    connection: Connection,
    resolve: (response: BackendResponse) => void,
    reject: (reason: unknown) => void,
  ) {
    this.#request = request;
    this.#connection = connection;
    this.#attributes = createAttributes('1.1', connection.tls);
    this.#resolve = resolve;
    this.#reject = reject;
  }

  /** Says whether the request is still wanted. */
  start(): boolean {
    this.#request.onAbort((reason) => this.#fail(reason));
    return !this.#isOver;
  }

  onConnect(): void {
    this.isSent = true;
  }

  onResponseStarted(): void {
    this.isAnswered = true;
  }

  onHeaders(status: number, rawHeaders: Buffer[], _resume: () => void, statusText: string): boolean {
    // undici would take these for interim responses. It passes what is thrown here to `onError`.
    if (status < 100 || status === 101) throw protocolError(this.#request.url.host, `it sent the status ${status}`);
    const { soleRead } = this.#connection.inflow;
    const headers = soleRead ? decodeFieldsWithin(soleRead, rawHeaders) : decodeFields(rawHeaders);
    if (status === 103) takeEarlyHints(this.#request, createHeaders(headers), this.#attributes);
    if (status < 200) return true;
    this.hasHead = true;
    // These have no body whatever their Content-Length says. undici disagrees, but only after this.
    const isBodiless = status === 204 || status === 304 || this.#request.method === 'HEAD';
    this.#buffers = isBodiless ? undefined : BodyBuffers.for(createHeaders(headers).get('content-length'));
    this.#connection.inflow.lender = this.#buffers;
    this.#resolve({ status, statusText, headers, body: isBodiless ? undefined : this, attributes: this.#attributes });
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (chunk.length === 0) return true;
    this.#connection.inflow.noteBody();
    const { memory } = this.#connection.inflow;
    const isLent = memory === 'lender' && chunk.length >= MAX_HELD_BYTES;
    if (isLent) this.#lent = chunk;
    this.#buffers?.note(chunk, isLent);
    this.#chunks.push(isLent || memory === 'own' ? chunk : new Uint8Array(chunk));
    this.#heldBytes += chunk.length;
    if (this.#heldBytes >= MAX_HELD_BYTES) this.#connection.inflow.hold();
    this.#wake();
    return true;
  }

  onComplete(rawTrailers: string[] | null): void {
    if (this.#isOver) return;
    this.#isOver = true;
    // undici keeps its own note of whether the socket holds the process, and parking went behind its back.
    if (this.#isParked) this.#connection.socket.ref();
    if (rawTrailers?.length)
      this.#attributes.trailers = createHeaders(decodeFields(rawTrailers as unknown as Buffer[]));
    this.#connection.finishExchange();
    this.#wake();
  }

  onError(error: Error | undefined): void {
    if (!this.#isOver) this.#fail(connectionError(this.#request.url.host, error, this));
  }

  peek(): Uint8Array | undefined | Promise<Uint8Array | undefined> {
    if (this.#chunks.length > 1) this.#joinSmallChunks();
    if (this.#chunks.length > 0) {
      this.givenAway = this.#chunks[0] !== this.#lent;
      return this.#chunks[0];
    }
    if (this.#failure) throw this.#failure.reason;
    if (this.#isOver) return undefined;
    return new Promise<void>((resolve) => {
      this.#wakeReader = resolve;
    }).then(() => this.peek());
  }

  /** The manager always takes a whole chunk. */
  advance(count: number): void {
    this.#chunks.shift();
    this.#heldBytes -= count;
    if (this.#heldBytes < MAX_HELD_BYTES && !this.#isOver) this.#connection.inflow.release();
  }

  keepAlive(wanted: boolean): void {
    if (this.#isOver) return;
    this.#isParked = !wanted;
    if (wanted) this.#connection.socket.ref();
    else this.#connection.socket.unref();
  }

  close(): void {
    this.#fail(undefined);
  }

  /** A body in thousands of tiny chunks would otherwise cost a trip through the manager for each. */
  #joinSmallChunks(): void {
    if (this.#heldBytes / this.#chunks.length < 1024) this.#chunks = [joined(this.#chunks, this.#heldBytes)];
  }

  /** HTTP/1.1 has no way to stop a response but to close its connection. */
  #fail(reason: unknown): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#failure = { reason };
    void this.#connection.close();
    this.#reject(reason);
    this.#wake();
  }

  #wake(): void {
    this.#wakeReader?.();
    this.#wakeReader = undefined;
  }
}
