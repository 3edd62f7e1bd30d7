import type { Dialer } from '../dialer/dialer.ts';
import type { ProxyHook } from '../options/types.ts';
import type { TlsService } from './tls-service.ts';
import { createToken } from './token.ts';

/** The time of day, for everything that reads or compares dates. Timeouts do not use it. */
export interface Clock {
  /** Milliseconds since 1970, like `Date.now()`. */
  now(): number;
}

/** The services that core and the plugins share. A host may replace any of them. */
export const tokens = {
  clock: createToken<Clock>('clock'),
  dialer: createToken<Dialer>('dialer'),
  /** Picks the routes of requests that have no `proxy` option. */
  proxyResolver: createToken<ProxyHook>('proxyResolver'),
  tls: createToken<TlsService>('tls'),
} as const;
