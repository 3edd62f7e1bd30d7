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
  /** Whether a response has begun. */
  readonly isAnswered: boolean;
  /** Whether the status and headers of the final response are whole. */
  readonly hasHead: boolean;
}

export function protocolError(host: string, problem: string): NetworkError {
  return new NetworkError('PROTOCOL_ERROR', `${host} does not speak HTTP properly: ${problem}`);
}

/** Sorts what undici and the socket report. `cause` is empty when the socket just closed. */
export function connectionError(host: string, cause: unknown, { isSent, isAnswered, hasHead }: Progress): unknown {
  const { name, code, message } = (cause ?? {}) as NodeJS.ErrnoException;
  if (cause instanceof NetworkError || code === 'ETIMEDOUT' || code?.startsWith('ERR_SSL_')) return cause;
  if (code === 'UND_ERR_HEADERS_OVERFLOW') {
    return new NetworkError('TOO_LARGE', `${host} sent more than ${MAX_HEADER_BYTES} bytes of headers`, { cause });
  }
  if (code === 'UND_ERR_INVALID_ARG') return new NetworkError('INVALID_REQUEST', message, { cause });
  const isGarbled = name === 'HTTPParserError' ? !message.includes('EOF') : /^bad (response|upgrade)/.test(message);
  // undici's error holds the bytes that it could not parse, which may be anybody's secrets.
  if (isGarbled) return protocolError(host, message);
  // Once undici has seen a Content-Length, this is its name for every parse error.
  if (code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH' && !hasHead) {
    return protocolError(host, 'a header is malformed, or the headers disagree on the length of the body');
  }
  if (!isAnswered) return new StaleConnection(host, cause, !isSent);
  return new NetworkError('CONNECTION_CLOSED', `${host} closed the connection before the response was whole`, {
    cause,
  });
}
