import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';

/** The most that DNS allows, with a final dot. */
const MAX_HOST_LENGTH = 254;
const NAME = /^[^.*]+(\.[^.*]+)*\.?$/;

/**
 * A name or address as `URL` spells it, without brackets, or undefined if `text` is not just a host. Whatever is stored
 * has passed this, so no peer can put into a file what could not be read back.
 */
export function parseHost(text: string): string | undefined {
  const bare = text.replace(/^\[(.*)\]$/, '$1');
  if (isIP(bare) === 6) return domainToASCII(`[${bare}]`).slice(1, -1) || undefined;
  const name = /[\s/\\?#]/.test(text) ? '' : domainToASCII(text);
  return name.length <= MAX_HOST_LENGTH && NAME.test(name) ? name : undefined;
}

export function hostOf({ hostname }: URL): string {
  return hostname.startsWith('[') ? hostname.slice(1, -1) : hostname;
}

/** Whether `host` is `domain` or a subdomain of it. */
export function isWithin(host: string, domain: string): boolean {
  return host === domain || (host.endsWith(`.${domain}`) && isIP(host) === 0);
}

/** A slice of a string keeps all of that string in memory, so what is stored of a header or a URL is copied. */
export function copyOf(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString('latin1');
}
