import { NetworkError } from '@netyard/core';

export const MAX_HEADER_BYTES = 256 * 1024;

/** The connection ended before the first byte of a response, as an idle one does when its server drops it. */
export class StaleConnection extends NetworkError {
  constructor(host: string, cause: unknown, unsent: boolean) {
    super('CONNECTION_CLOSED', `${host} closed the connection without answering`, { cause, unsent });
  }
}

export interface Progress {
  readonly isSent: boolean;
  readonly isAnswered: boolean;
}

/** Sorts what undici and the socket report. `cause` is empty when the socket just closed. */
export function connectionError(host: string, cause: unknown, { isSent, isAnswered }: Progress): unknown {
  const { name, code, message } = (cause ?? {}) as NodeJS.ErrnoException;
  if (cause instanceof NetworkError || code === 'ETIMEDOUT' || code?.startsWith('ERR_SSL_')) return cause;
  if (code === 'UND_ERR_HEADERS_OVERFLOW') {
    return new NetworkError('TOO_LARGE', `${host} sent more than ${MAX_HEADER_BYTES} bytes of headers`, { cause });
  }
  if (code === 'UND_ERR_INVALID_ARG') return new NetworkError('INVALID_REQUEST', message, { cause });
  const isGarbled = name === 'HTTPParserError' ? !message.includes('EOF') : /^bad (response|upgrade)/.test(message);
  // undici's error holds the bytes that it could not parse, which may be anybody's secrets.
  if (isGarbled) return new NetworkError('PROTOCOL_ERROR', `${host} does not speak HTTP properly: ${message}`);
  if (!isAnswered) return new StaleConnection(host, cause, !isSent);
  return new NetworkError('CONNECTION_CLOSED', `${host} closed the connection before the response was whole`, {
    cause,
  });
}
