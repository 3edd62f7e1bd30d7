import { type Check, check, type ReadonlyHeaders } from '@netyard/core';

export interface HttpOptions {
  /** Gets the headers of each `103 Early Hints` as it arrives, ahead of the reply. */
  onEarlyHints?: (headers: ReadonlyHeaders) => void;
}

export const checkHttpOptions: Check<HttpOptions> = check.object<HttpOptions>({ onEarlyHints: check.callback });
