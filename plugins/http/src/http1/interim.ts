const STATUS_OFFSET = 'HTTP/1.1 '.length;
const [LINE_FEED, CARRIAGE_RETURN, ZERO, ONE, TWO] = Buffer.from('\n\r012');

/**
 * A client must accept a `100 Continue` that it did not ask for (RFC 9110 §15.2), but undici drops the connection.
 * This watches the interim responses go by, however they are split, and turns each 100 into a 102, which undici skips.
 */
export class InterimFilter {
  #isDone = true;
  /** How far into the head of the current response we are. */
  #position = 0;
  #lineLength = 0;
  #mayBeContinue = false;

  expectResponse(): void {
    this.#isDone = false;
    this.#position = 0;
    this.#lineLength = 0;
  }

  /** Changes `chunk` in place. */
  filter(chunk: Uint8Array): void {
    for (let index = 0; index < chunk.length && !this.#isDone; index++) {
      const byte = chunk[index];
      const digit = this.#position++ - STATUS_OFFSET;
      if (digit === 0) this.#isDone = byte !== ONE;
      else if (digit === 1) this.#mayBeContinue = byte === ZERO;
      else if (digit === 2 && this.#mayBeContinue && byte === ZERO) chunk[index] = TWO as number;
      if (byte === LINE_FEED) this.#endLine();
      else if (byte !== CARRIAGE_RETURN) this.#lineLength++;
    }
  }

  #endLine(): void {
    if (this.#lineLength === 0) this.#position = 0;
    this.#lineLength = 0;
  }
}
