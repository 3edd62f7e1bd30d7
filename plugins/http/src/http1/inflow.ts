import type { OnReadOpts, Socket } from 'node:net';
import { EndlessFraming, MAX_FRAMING_BYTES } from './errors.ts';
import { InterimFilter } from './interim.ts';

/** All sockets share it, since each read is copied out before the next. */
const SCRATCH = Buffer.allocUnsafeSlow(64 * 1024);

/**
 * Stands between a socket and undici's parser, which gets its bytes from `socket.read()`.
 *
 * Backpressure is applied here rather than by pausing the parser. A parser that is paused on the last chunk of a
 * body reports it as cut short if the server then closes, and resuming one from inside another trips an assertion.
 */
export class Inflow {
  /**
   * For the dialer. A socket that takes it reads into our buffers and past Node's stream, which would allocate for
   * every read. One under TLS cannot, and is read as a stream.
   */
  readonly onread: OnReadOpts = {
    buffer: () => this.lender?.nextBuffer() ?? SCRATCH,
    callback: (count, buffer) => this.#deliver(buffer as Buffer, count),
  };
  /** Gives buffers for reads that can hold nothing but body. The parser keeps views of anything else. */
  lender: { nextBuffer(): Buffer | undefined } | undefined;
  /** The bytes of the current response, for as long as they have all come in one read. */
  soleRead: Buffer | undefined;
  /** Whose memory the bytes that are being parsed are in: their own, the lender's, or Node's pool of small buffers. */
  memory: 'own' | 'lender' | 'pool' = 'own';

  readonly #interim = new InterimFilter();
  #socket: Socket | undefined;
  #delivered: Buffer | undefined;
  #isDelivering = false;
  #isHeld = false;
  #reads = 0;
  /** What has gone to the parser since the request, or since the last read that held any of the body. */
  #framingBytes = 0;

  attach(socket: Socket): void {
    const read = socket.read.bind(socket);
    this.#socket = socket;
    socket.read = (size) => {
      if (size === undefined) return this.#pass(read);
      // The stream calls `read(0)` by itself, to keep going and to notice the end. With `onread` that would undo a hold.
      return this.#isHeld && this.#isDelivering ? null : read(size);
    };
  }

  expectResponse(): void {
    this.#interim.expectResponse();
    this.#reads = 0;
    this.#framingBytes = 0;
  }

  noteBody(): void {
    this.#framingBytes = 0;
  }

  /** The socket stops reading, as a stream once its own small buffer is full. */
  hold(): void {
    this.#isHeld = true;
  }

  release(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    queueMicrotask(() => this.#socket?.emit('readable'));
  }

  /** Says whether to go on reading. */
  #deliver(buffer: Buffer, count: number): boolean {
    const bytes = buffer.subarray(0, count);
    this.#isDelivering = true;
    this.#delivered = buffer === SCRATCH ? Buffer.from(bytes) : bytes;
    if (buffer !== SCRATCH) this.memory = 'lender';
    else this.memory = count < Buffer.poolSize >>> 1 ? 'pool' : 'own';
    this.#socket?.emit('readable');
    // What a server says before the first request, such as a 408, is no answer to it.
    if (this.#delivered !== undefined) this.#socket?.destroy();
    return !this.#isHeld;
  }

  #pass(read: () => Buffer | null): Buffer | null {
    const chunk = this.#delivered ?? (this.#isHeld ? null : read());
    this.#delivered = undefined;
    if (chunk === null) return null;
    if (this.#framingBytes > MAX_FRAMING_BYTES) {
      this.#socket?.destroy(new EndlessFraming());
      return null;
    }
    this.#framingBytes += chunk.length;
    this.#interim.filter(chunk);
    this.soleRead = this.#reads++ === 0 ? chunk : undefined;
    return chunk;
  }
}
