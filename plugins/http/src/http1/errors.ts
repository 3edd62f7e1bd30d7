import { NetworkError } from '@netyard/core';
import { cutShort, headersTooLarge, protocolError, StaleConnection, speaksForItself } from '../errors.ts';

/** undici bounds the fields of one head, but not status lines, chunk extensions or the number of interim responses. */
export const MAX_FRAMING_BYTES = 1024 * 1024;

export class EndlessFraming extends Error {}

export interface Progress {
  readonly isSent: boolean;
  /** Whether a response has begun. */
  readonly isAnswered: boolean;
  /** Whether the status and headers of the final response are whole. */
  readonly hasHead: boolean;
}

/** Sorts what undici and the socket report. `cause` is empty when the socket just closed. */
export function connectionError(host: string, cause: unknown, { isSent, isAnswered, hasHead }: Progress): unknown {
  const { name, code, message } = (cause ?? {}) as NodeJS.ErrnoException;
  if (speaksForItself(cause)) return cause;
  if (cause instanceof EndlessFraming) {
    return new NetworkError('TOO_LARGE', `${host} sent more than ${MAX_FRAMING_BYTES} bytes in a row that are no body`);
  }
  if (code === 'UND_ERR_HEADERS_OVERFLOW') return headersTooLarge(host, cause);
  if (code === 'UND_ERR_INVALID_ARG') return new NetworkError('INVALID_REQUEST', message, { cause });
  const isGarbled = name === 'HTTPParserError' ? !message.includes('EOF') : /^bad (response|upgrade)/.test(message);
  // undici's error holds the bytes that it could not parse, which may be anybody's secrets.
  if (isGarbled) return protocolError(host, message);
  // Once undici has seen a Content-Length, this is its name for every parse error.
  if (code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH' && !hasHead) {
    return protocolError(host, 'a header is malformed, or the headers disagree on the length of the body');
  }
  if (!isAnswered) return new StaleConnection(host, cause, !isSent);
  return cutShort(host, cause);
}
