import { createHeaders, type ReadonlyHeaders, type ReplyAttributes, type TlsInfo } from '@netyard/core';

const NO_TRAILERS: ReadonlyHeaders = createHeaders();

/** What is known of a response before it begins. Early hints and trailers are added as they come. */
export function createAttributes(httpVersion: '1.1' | '2', tls: TlsInfo | undefined): ReplyAttributes {
  return { httpVersion, tls, trailers: NO_TRAILERS };
}
