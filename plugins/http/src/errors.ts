import { NetworkError } from '@netyard/core';

export const MAX_HEADER_BYTES = 256 * 1024;

/** The connection ended before the first byte of a response, as an idle one does when its server drops it. */
export class StaleConnection extends NetworkError {
  constructor(host: string, cause: unknown, unsent: boolean) {
    super('CONNECTION_CLOSED', `${host} closed the connection without answering`, { cause, unsent });
  }
}

export function protocolError(host: string, problem: string): NetworkError {
  return new NetworkError('PROTOCOL_ERROR', `${host} does not speak HTTP properly: ${problem}`);
}

export function headersTooLarge(host: string, cause?: unknown): NetworkError {
  return new NetworkError('TOO_LARGE', `${host} sent more than ${MAX_HEADER_BYTES} bytes of headers`, { cause });
}

export function cutShort(host: string, cause: unknown): NetworkError {
  const message = `${host} closed the connection before the response was whole`;
  return new NetworkError('CONNECTION_CLOSED', message, { cause });
}

/** Whether what a socket reported says more than that the connection is gone. */
export function speaksForItself(cause: unknown): boolean {
  const code = (cause as NodeJS.ErrnoException | undefined)?.code;
  return cause instanceof NetworkError || code === 'ETIMEDOUT' || String(code).startsWith('ERR_SSL_');
}
