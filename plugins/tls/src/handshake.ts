import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import nodeTls, { type SecureContext, type TLSSocket } from 'node:tls';
import type { TlsHandshake, TlsOptions } from '@netyard/core';
import { handshakeError, verificationError } from './failures.ts';

/** Shakes hands as a client. It keeps its contexts, since making one means parsing every trusted certificate. */
export class Handshaker {
  readonly #contexts = new Map<string, SecureContext>();

  secure(socket: Duplex, { host, options, alpn }: TlsHandshake, poolKey: string): Promise<TLSSocket> {
    return new Promise((resolve, reject) => {
      if (socket.destroyed) return reject(handshakeError(host, socket.errored));
      const secured = nodeTls.connect({
        socket,
        host,
        // An address is no server name (RFC 6066 §3), and neither is a name's final dot.
        servername: isIP(host) ? undefined : host.replace(/\.$/, ''),
        ALPNProtocols: alpn && [...alpn],
        secureContext: this.#contextFor(options, poolKey),
        // The verdict is read below, where the certificate can still be named in the error.
        rejectUnauthorized: false,
      });
      const onClose = (): void => reject(handshakeError(host, undefined));
      secured.on('error', (error) => reject(handshakeError(host, error)));
      secured.once('close', onClose);
      secured.once('secureConnect', () => {
        secured.off('close', onClose);
        if (secured.authorized) return resolve(secured);
        reject(verificationError(host, secured));
        secured.destroy();
      });
    });
  }

  #contextFor({ ca }: TlsOptions, poolKey: string): SecureContext {
    let context = this.#contexts.get(poolKey);
    if (context === undefined) {
      context = nodeTls.createSecureContext(ca === undefined ? {} : { ca: [...defaultTrust(), ...(ca as string[])] });
      this.#contexts.set(poolKey, context);
    }
    return context;
  }
}

/** What Node trusts when it is given no `ca`. Before Node 22.15 it has no way to ask. */
function defaultTrust(): readonly string[] {
  const { getCACertificates } = nodeTls as { getCACertificates?: () => string[] };
  if (getCACertificates) return getCACertificates();
  try {
    return [...nodeTls.rootCertificates, readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '', 'latin1')];
  } catch {
    return nodeTls.rootCertificates;
  }
}
