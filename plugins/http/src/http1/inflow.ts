import type { Socket } from 'node:net';
import { InterimFilter } from './interim.ts';

/**
 * Stands between a socket and undici's parser, which gets its bytes from `socket.read()`.
 *
 * Backpressure is applied here rather than by pausing the parser. A parser that is paused on the last chunk of a
 * body reports it as cut short if the server then closes, and resuming one from inside another trips an assertion.
 */
export class Inflow {
  readonly #socket: Socket;
  readonly #interim = new InterimFilter();
  #isHeld = false;
  #reads = 0;
  /** The bytes of the current response, for as long as they have all come in one read. */
  soleRead: Buffer | undefined;

  constructor(socket: Socket) {
    const read = socket.read.bind(socket);
    this.#socket = socket;
    // The stream calls `read(0)` by itself, to keep going and to notice the end.
    socket.read = (size) => (size === undefined ? this.#pass(read) : read(size));
  }

  expectResponse(): void {
    this.#interim.expectResponse();
    this.#reads = 0;
  }

  /** The socket fills its own small buffer, and then stops reading. */
  hold(): void {
    this.#isHeld = true;
  }

  release(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    queueMicrotask(() => this.#socket.emit('readable'));
  }

  #pass(read: () => Buffer | null): Buffer | null {
    const chunk = this.#isHeld ? null : read();
    if (chunk === null) return null;
    this.#interim.filter(chunk);
    this.soleRead = this.#reads++ === 0 ? chunk : undefined;
    return chunk;
  }
}
