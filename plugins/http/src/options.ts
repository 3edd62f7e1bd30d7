import { type Check, check, type ReadonlyHeaders } from '@netyard/core';

export type Version = 'auto' | '1.1' | '2';

export interface HttpOptions {
  /**
   * `'auto'` speaks HTTP/2 where the TLS handshake offers it, and HTTP/1.1 elsewhere. `'2'` fails rather than fall back,
   * and on `http:` takes it on trust that the server speaks HTTP/2 ("prior knowledge").
   * @default 'auto'
   */
  version?: Version;
  /** A unix socket or Windows named pipe to connect to. The URL still gives the `Host` header and the name for TLS. */
  socketPath?: string;
  /** Gets the headers of each `103 Early Hints` as it arrives, ahead of the reply. */
  onEarlyHints?: (headers: ReadonlyHeaders) => void;
}

export const checkHttpOptions: Check<HttpOptions> = check.object<HttpOptions>({
  version: check.oneOf('auto', '1.1', '2'),
  socketPath: check.that('the path of a socket', (value) => typeof value === 'string' && value !== ''),
  onEarlyHints: check.callback,
});
