import { NetworkError } from '../errors/network-error.ts';
import { LinkedList } from '../linked-list.ts';
import { checkSignal } from '../options/values.ts';

interface Waiter<Item> {
  resolve(item: Item | undefined): void;
  reject(reason: unknown): void;
}

const DONE: IteratorResult<never> = Object.freeze({ done: true, value: undefined });

/** Serves readers in the order they came, from something that is asked for its next item. */
export class Mailbox<Item> {
  readonly #take: () => Item | 'end' | undefined;
  readonly #waiters = new LinkedList<Waiter<Item>>();

  /** `take` gives undefined while there is nothing yet, and after the last item gives `'end'` or throws, for good. */
  constructor(take: () => Item | 'end' | undefined) {
    this.#take = take;
  }

  next(signal?: AbortSignal): Promise<Item | undefined> {
    if (signal !== undefined) return this.#nextUnlessAborted(signal);
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve, reject });
      this.deliver();
    });
  }

  iterate(): AsyncIterableIterator<Item> {
    const iterator: AsyncIterableIterator<Item> = {
      next: () =>
        new Promise((resolve, reject) => {
          this.#waiters.push({
            resolve: (value) => resolve(value === undefined ? DONE : { done: false, value }),
            reject,
          });
          this.deliver();
        }),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /** To be called whenever `take` may have something new. */
  deliver(): void {
    for (let place = this.#waiters.first; place; place = this.#waiters.first) {
      try {
        const taken = this.#take();
        if (taken === undefined) return;
        place.value.resolve(taken === 'end' ? undefined : taken);
      } catch (error) {
        place.value.reject(error);
      }
      // Taking may have ended the channel, and so have served everyone already.
      place.list?.remove(place);
    }
  }

  #nextUnlessAborted(given: AbortSignal): Promise<Item | undefined> {
    let stopListening: (() => void) | undefined;
    return new Promise<Item | undefined>((resolve, reject) => {
      const signal = checkSignal(given, 'signal');
      const place = this.#waiters.push({ resolve, reject });
      const onAbort = (): void => {
        place.list?.remove(place);
        reject(new NetworkError('ABORTED', 'the wait for a message was aborted', { cause: signal.reason }));
      };
      signal.addEventListener('abort', onAbort);
      stopListening = () => signal.removeEventListener('abort', onAbort);
      if (signal.aborted) onAbort();
      else this.deliver();
    }).finally(() => stopListening?.());
  }
}
