import type { TLSSocket } from 'node:tls';
import { NetworkError, type TlsInfo, type TlsOptions, type TlsService } from '@netyard/core';
import type { Handshaker } from './handshake.ts';

export function createTlsService(): TlsService {
  const poolKeys = new WeakMap<TlsOptions, string>();
  const numbers = new Map<string, string>();
  const infos = new WeakMap<object, TlsInfo>();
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
      const secured = await (await handshaker).secure(socket, handshake, poolKey(handshake.options));
      infos.set(secured, infoOf(secured));
      return secured;
    },
    describe: (socket) => infos.get(socket),
    createAcceptor: () => Promise.reject(new NetworkError('UNSUPPORTED_OPERATION', 'TLS cannot listen yet')),
  };
}

function infoOf(socket: TLSSocket): TlsInfo {
  const certificate = socket.getPeerX509Certificate();
  return {
    protocol: String(socket.getProtocol()),
    cipher: socket.getCipher().standardName,
    chain: certificate ? [certificate] : [],
    verified: socket.authorized,
    alpn: socket.alpnProtocol || undefined,
    servername: (socket as { servername?: string }).servername || undefined,
    resumed: socket.isSessionReused(),
  };
}
