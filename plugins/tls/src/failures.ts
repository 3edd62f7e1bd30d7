import type { TLSSocket } from 'node:tls';
import { NetworkError } from '@netyard/core';

const UNKNOWN_AUTHORITY = /^(UNABLE_TO_(GET|VERIFY)|SELF_SIGNED|DEPTH_ZERO)/;

export function verificationError(host: string, socket: TLSSocket): NetworkError {
  const reason = String(socket.authorizationError);
  const cause = Object.assign(new Error(reason), { code: reason });
  const message = `the certificate of ${host} ${describe(reason, socket)}`.replace(/\p{Cc}/gu, '');
  return new NetworkError('TLS_FAILED', message, { cause, unsent: true });
}

function describe(reason: string, socket: TLSSocket): string {
  const { issuer, subjectaltname, valid_from, valid_to } = socket.getPeerCertificate();
  if (UNKNOWN_AUTHORITY.test(reason)) return `is signed by an unknown authority ("${issuer?.CN}"). Pass it as tls.ca.`;
  if (reason === 'ERR_TLS_CERT_ALTNAME_INVALID') return `is for another name (${subjectaltname ?? 'none'})`;
  if (reason === 'CERT_HAS_EXPIRED') return `has expired (it is valid until ${valid_to})`;
  if (reason === 'CERT_NOT_YET_VALID') return `is not valid yet (it is valid from ${valid_from})`;
  return `is not valid (${reason})`;
}

/** `cause` is empty when the peer just hung up. */
export function handshakeError(host: string, cause: NodeJS.ErrnoException | null | undefined): NetworkError {
  if (!cause || cause.code === 'ECONNRESET' || cause.code === 'EPIPE') {
    const message = `${host} closed the connection during the TLS handshake`;
    return new NetworkError('CONNECTION_CLOSED', message, { cause: cause ?? undefined, unsent: true });
  }
  const isPlain = /WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(String(cause.code));
  const detail = isPlain
    ? 'it does not speak TLS on this port'
    : ((cause as { reason?: string }).reason ?? cause.message);
  return new NetworkError('TLS_FAILED', `the TLS handshake with ${host} failed: ${detail}`, { cause, unsent: true });
}
