import { isPromise, type MaybePromise } from '../maybe-promise.ts';
import { type Chunk, nextOwned, type Source } from './source.ts';
import type { Transfer } from './transfer.ts';

const READ_AHEAD_BYTES = 64 * 1024;
/** What a chunk costs beyond its bytes, so that a flood of tiny ones fills the read-ahead too. */
const CHUNK_OVERHEAD_BYTES = 128;

/** Reads a little ahead of the reader, so that a small body frees its connection and slot even if nobody reads it. */
export class ReadAhead implements Source {
  readonly kind = 'given';
  readonly #transfer: Transfer;
  readonly #chunks: Uint8Array[] = [];
  #heldBytes = 0;
  #pending: Promise<void> | undefined;

  constructor(transfer: Transfer) {
    this.#transfer = transfer;
    this.#refill();
  }

  next(): MaybePromise<Chunk> {
    const transfer = this.#transfer;
    const chunk = transfer.isAborted ? undefined : this.#chunks.shift();
    if (chunk === undefined) return transfer.isOver ? transfer.next() : this.#pending?.then(() => this.next());
    this.#heldBytes -= chunk.length + CHUNK_OVERHEAD_BYTES;
    this.#refill();
    return chunk;
  }

  /** Afterwards a chunk is held, a read is pending, or the transfer is over. */
  #refill(): void {
    const transfer = this.#transfer;
    while (this.#pending === undefined && !transfer.isOver && this.#heldBytes < READ_AHEAD_BYTES) {
      try {
        const chunk = nextOwned(transfer, READ_AHEAD_BYTES);
        if (isPromise(chunk)) this.#pending = this.#holdLater(chunk);
        else this.#hold(chunk);
      } catch {
        // The transfer keeps its failure, and the reader gets it after the chunks that came before.
      }
    }
    if (this.#pending === undefined) transfer.rest();
  }

  #holdLater(chunk: Promise<Chunk>): Promise<void> {
    const carryOn = (arrived?: Chunk): void => {
      this.#pending = undefined;
      this.#hold(arrived);
      this.#refill();
    };
    return chunk.then(carryOn, () => carryOn());
  }

  #hold(chunk: Chunk): void {
    if (chunk === undefined) return;
    this.#chunks.push(chunk);
    this.#heldBytes += chunk.length + CHUNK_OVERHEAD_BYTES;
  }
}
