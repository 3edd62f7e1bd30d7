import type { MaybePromise } from '@netyard/core';

interface Closable {
  close?(): Promise<void>;
}

/** Something that is opened when it is first needed. If that fails, the next use tries again. */
export class OnFirstUse<Value extends Closable> {
  readonly #open: () => Promise<Value>;
  #opening: Promise<Value> | undefined;
  #value: Value | undefined;

  constructor(open: () => Promise<Value>) {
    this.#open = open;
  }

  /** Steps start in the order of their calls, and at once when the value is at hand. */
  use<Result>(step: (value: Value) => MaybePromise<Result>): MaybePromise<Result> {
    if (this.#value !== undefined) return step(this.#value);
    this.#opening ??= this.#start();
    return this.#opening.then(step);
  }

  async close(): Promise<void> {
    // A failure to open has been reported to those who waited for it.
    const value = await this.#opening?.catch(() => undefined);
    await value?.close?.();
  }

  #start(): Promise<Value> {
    const opening = this.#open();
    opening.then(
      (value) => {
        this.#value = value;
      },
      () => {
        this.#opening = undefined;
      },
    );
    return opening;
  }
}
