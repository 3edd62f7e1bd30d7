import { NetworkError } from '@netyard/core';
import type { HttpRequest } from '../backend.ts';

/** `'abandoned'` says nothing about the peer: the hop that dialled was no longer wanted. */
export type Outcome = 'open' | 'failed' | 'abandoned';

interface Opening {
  readonly outcome: Promise<Outcome>;
  settle(outcome: Outcome): void;
}

/** The connections being made that may turn out to speak HTTP/2, at most one for each key. */
export class Openings {
  readonly #byKey = new Map<string, Opening>();

  /** Says that `request` dials. The first call of the function that it returns tells those who wait. */
  begin(key: string, request: HttpRequest): (outcome: Outcome) => void {
    let tell: (outcome: Outcome) => void;
    const opening: Opening = {
      outcome: new Promise((resolve) => {
        tell = resolve;
      }),
      settle: (outcome) => {
        if (this.#byKey.get(key) === opening) this.#byKey.delete(key);
        tell(outcome);
      },
    };
    this.#byKey.set(key, opening);
    request.onAbort((reason) => opening.settle(isTimeout(reason) ? 'failed' : 'abandoned'));
    return opening.settle;
  }

  /** Waits for the hop that is dialling, under the `connect` timeout. Undefined if there is none. */
  join(key: string, request: HttpRequest): Promise<Outcome> | undefined {
    const outcome = this.#byKey.get(key)?.outcome;
    if (outcome === undefined) return undefined;
    request.reportPhase('connect');
    // The handshake may be waiting for the host's answer. The timeout of the hop that dials bounds all the rest.
    if (request.tls?.onBadCertificate || request.tls?.onHandshake) return request.askHost(() => outcome);
    return unlessAborted(request, outcome);
  }

  abandonAll(): void {
    for (const opening of this.#byKey.values()) opening.settle('abandoned');
  }
}

export function isTimeout(reason: unknown): boolean {
  return reason instanceof NetworkError && reason.code === 'TIMEOUT';
}

export function unlessAborted<Value>(request: HttpRequest, promise: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const unsubscribe = request.onAbort(reject);
    promise.then(resolve, reject).finally(unsubscribe);
  });
}
