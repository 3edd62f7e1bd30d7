/** Holds a slot for a descriptor that it can do without. */
export interface Resting {
  /** Closes the descriptor, and never fails. The slot passes to whoever asked for one. */
  evict(): Promise<void>;
}

/**
 * Bounds the descriptors in use. A slot is busy only for as long as some system calls take, never while the host is
 * awaited, so nobody waits long and nobody waits in a circle.
 */
class DescriptorBudget {
  #free: number;
  /** Least recently used first. */
  readonly #resting = new Set<Resting>();
  readonly #waiting: (() => void)[] = [];

  constructor(slots: number) {
    this.#free = slots;
  }

  async take(): Promise<void> {
    if (this.#free > 0) {
      this.#free--;
      return;
    }
    const [oldest] = this.#resting;
    if (oldest === undefined) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#resting.delete(oldest);
    await oldest.evict();
  }

  giveBack(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#free++;
  }

  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.take();
    try {
      return await work();
    } finally {
      this.giveBack();
    }
  }

  /** Lets `holder` keep its slot until someone else needs it. */
  rest(holder: Resting): void {
    const next = this.#waiting.shift();
    if (next) void holder.evict().then(next);
    else this.#resting.add(holder);
  }

  /** Makes the slot of `holder` busy again, and says whether it still had one. */
  wake(holder: Resting): boolean {
    return this.#resting.delete(holder);
  }
}

/**
 * Shared by all managers, as the system's limit is. A busy slot may use two descriptors, and each of the 128 uploads
 * that the queue lets run has one of its own: together they fit under 256, the lowest limit in common use.
 */
export const descriptors = new DescriptorBudget(48);
