import type { TlsOptions, TlsService } from '@netyard/core';
import type { Handshaker } from './handshake.ts';

export function createTlsService(): TlsService {
  const poolKeys = new WeakMap<TlsOptions, string>();
  const numbers = new Map<string, string>();
  let handshaker: Promise<Handshaker> | undefined;

  /** Equal options get the same short key, whichever objects they arrive in. */
  function poolKey(options: TlsOptions): string {
    let key = poolKeys.get(options);
    if (key === undefined) {
      const content = String(options.ca ?? '');
      key = numbers.get(content) ?? String(numbers.size);
      numbers.set(content, key);
      poolKeys.set(options, key);
    }
    return key;
  }

  return {
    poolKey,
    cacheKey: (options) => String(options.ca ?? ''),
    async secure(socket, handshake) {
      handshaker ??= import('./handshake.ts').then(({ Handshaker }) => new Handshaker());
      return (await handshaker).secure(socket, handshake, poolKey(handshake.options));
    },
  };
}
