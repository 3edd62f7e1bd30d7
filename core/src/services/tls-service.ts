import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';

/** The options of every scheme that declares `security: ['tls']`. */
export interface TlsOptions {
  /** Certificates to trust besides the default ones, as PEM text or bytes. */
  ca?: string | Uint8Array | readonly (string | Uint8Array)[];
}

export interface TlsHandshake {
  /** The name or address that the certificate must be for. */
  readonly host: string;
  readonly options: TlsOptions;
  /** The application protocols to offer, best first. */
  readonly alpn?: readonly string[] | undefined;
}

/** Encrypts connections. `@netyard/tls` provides it; the dialer and plugins use it. */
export interface TlsService {
  /** Shakes hands over `socket` and verifies the peer. Destroying `socket` abandons the handshake. */
  secure(socket: Socket, handshake: TlsHandshake): Promise<TLSSocket>;
  /** Equal for two sets of options exactly when a connection made under one may serve the other. */
  poolKey(options: TlsOptions): string;
  /** The like for a stored reply. It holds no secret, is the same in every process, and is empty for the defaults. */
  cacheKey(options: TlsOptions): string;
}
