import type { ClientHttp2Stream } from 'node:http2';
import { type BackendResponse, createHeaders, type PeekingSource, type ReplyAttributes } from '@netyard/core';
import { createAttributes } from '../attributes.ts';
import type { HttpRequest } from '../backend.ts';
import { takeEarlyHints } from '../early-hints.ts';
import { headersTooLarge, MAX_HEADER_BYTES, protocolError } from '../errors.ts';
import { CANCEL, RefusedStream, streamError } from './errors.ts';
import { requestHeaders, sizeOfFields } from './fields.ts';
import { Inbox } from './inbox.ts';
import { isTimeout } from './openings.ts';
import type { Session } from './session.ts';
import { type StreamListener, tap } from './tap.ts';
import { upload } from './upload.ts';

/** Past this, the stream's window is no longer renewed. What the server already had leave to send still arrives. */
const MAX_HELD_BYTES = 64 * 1024;

/** One request and its response: an HTTP/2 stream on one side, the manager's body source on the other. */
export class Exchange implements StreamListener, PeekingSource {
  readonly givenAway = true;

  readonly #request: HttpRequest;
  readonly #session: Session;
  readonly #resolve: (response: BackendResponse) => void;
  readonly #reject: (reason: unknown) => void;
  readonly #attributes: ReplyAttributes;
  readonly #inbox = new Inbox();
  #stream: ClientHttp2Stream | undefined;
  #uploading: AbortController | undefined;
  #isAnswered = false;
  #isOver = false;
  #isParked = false;
  #isFlowing = false;
  #cause: unknown;
  #failure: { readonly reason: unknown } | undefined;
  #wakeReader: (() => void) | undefined;

  constructor(
    request: HttpRequest,
    session: Session,
    resolve: (response: BackendResponse) => void,
    reject: (reason: unknown) => void,
  ) {
    this.#request = request;
    this.#session = session;
    this.#resolve = resolve;
    this.#reject = reject;
    this.#attributes = createAttributes('2', session.tls);
  }

  start(): void {
    this.#request.onAbort((reason) => this.#onAbort(reason));
    if (this.#isOver) return;
    const { body } = this.#request;
    if (body && !body.inline) this.#uploading = new AbortController();
    const stream = this.#session.openStream(requestHeaders(this.#request), !body, this.#uploading?.signal);
    this.#stream = stream;
    this.#session.hold(true);
    tap(stream, this);
    if (body?.inline) stream.end(body.inline);
    else if (body) upload(body, stream).catch((error: unknown) => this.#fail(error));
  }

  peek(): Uint8Array | undefined | Promise<Uint8Array | undefined> {
    if (this.#inbox.size > 0) return this.#inbox.peek();
    if (this.#failure) throw this.#failure.reason;
    if (this.#isOver) return undefined;
    return new Promise<void>((resolve) => {
      this.#wakeReader = resolve;
    }).then(() => this.peek());
  }

  advance(count: number): void {
    this.#inbox.advance(count);
    if (this.#inbox.size < MAX_HELD_BYTES) this.#flow();
  }

  keepAlive(wanted: boolean): void {
    if (this.#isOver || wanted !== this.#isParked) return;
    this.#isParked = !wanted;
    this.#session.hold(wanted);
  }

  close(): void {
    this.#fail(undefined);
  }

  /** `:status` is the only pseudo-header of a response, and nghttp2 has checked that it comes first. */
  onHead(raw: string[]): void {
    if (this.#failure || !this.#fits(raw)) return;
    const status = Number(raw[1]);
    const headers = raw.slice(2);
    this.#isAnswered = true;
    if (status >= 200) this.#answerSoon(status, headers);
    else if (status === 103) takeEarlyHints(this.#request, createHeaders(headers), this.#attributes);
    else if (status < 100) this.#refuse(protocolError(this.#request.url.host, `it sent the status ${status}`));
  }

  onTrailers(raw: string[]): void {
    if (this.#fits(raw)) this.#attributes.trailers = createHeaders(raw);
  }

  onError(error: Error): void {
    this.#cause = error;
  }

  onData(chunk: Uint8Array): boolean {
    if (this.#isOver) return false;
    this.#inbox.add(chunk);
    if (this.#inbox.size >= MAX_HELD_BYTES) this.#isFlowing = false;
    this.#wake();
    return this.#isFlowing;
  }

  onEnd(stream: ClientHttp2Stream): void {
    if (this.#isOver) return;
    if (stream.closed || stream.destroyed) {
      const resetCode = this.#session.isLost ? undefined : stream.rstCode;
      // The stream has yet to emit its error.
      setImmediate(() => this.#onBroken(stream.id, resetCode));
      return;
    }
    this.#finish();
    // A server that has answered in full has no use for the rest of an upload.
    if (this.#request.body) setImmediate(() => this.#cancelStream());
  }

  /** A small body mostly follows in the same read from the socket, and costs the manager far less in one piece. */
  #answerSoon(status: number, headers: string[]): void {
    setImmediate(() => {
      const first = this.#inbox.peek();
      const isWhole = this.#isOver && !this.#failure && (first?.length ?? 0) === this.#inbox.size;
      this.#resolve({ status, headers, body: isWhole ? first : this, attributes: this.#attributes });
    });
  }

  #fits(raw: readonly string[]): boolean {
    if (sizeOfFields(raw) <= MAX_HEADER_BYTES) return true;
    this.#refuse(headersTooLarge(this.#request.url.host));
    return false;
  }

  #flow(): void {
    if (this.#isFlowing || this.#isOver) return;
    this.#isFlowing = true;
    this.#stream?._read(0);
  }

  #onBroken(id: number | undefined, resetCode: number | undefined): void {
    if (this.#isOver) return;
    const breakage = { id, resetCode, isAnswered: this.#isAnswered, cause: this.#cause };
    const error = streamError(this.#request.url.host, breakage, this.#session);
    if (error instanceof RefusedStream && error.reason === 'refused') this.#session.retire();
    this.#fail(error);
  }

  #onAbort(reason: unknown): void {
    if (this.#isOver) return;
    if (this.#stream && isTimeout(reason)) this.#session.retire();
    else if (this.#stream && !this.#isAnswered) this.#session.probe();
    this.#fail(reason);
  }

  /** Fails even if the stream has ended, since Node tells of the last fields after the end that came with them. */
  #refuse(reason: unknown): void {
    this.#fail(reason);
    this.#failure ??= { reason };
    this.#reject(reason);
  }

  #fail(reason: unknown): void {
    if (this.#isOver) return;
    this.#failure = { reason };
    this.#finish();
    this.#cancelStream();
    this.#reject(reason);
  }

  #finish(): void {
    this.#isOver = true;
    this.#wake();
    if (this.#stream === undefined) return;
    if (!this.#isParked) this.#session.hold(false);
    this.#session.finishStream();
  }

  /** `close` would first end an open upload, and the server would take the part that it has for the whole. */
  #cancelStream(): void {
    const stream = this.#stream;
    if (stream === undefined || stream.destroyed) return;
    if (this.#uploading) this.#uploading.abort();
    else stream.close(CANCEL);
    stream.destroy();
  }

  #wake(): void {
    this.#wakeReader?.();
    this.#wakeReader = undefined;
  }
}
