import { getPublicSuffix } from 'tough-cookie';

/**
 * The domain that someone registered, by the Public Suffix List: `example.co.uk` for `www.example.co.uk`. An address,
 * a single label and a public suffix each stand for themselves.
 */
export function ownerOf(host: string): string {
  return getPublicSuffix(host, { allowSpecialUseDomain: true, ignoreError: true }) ?? host;
}
