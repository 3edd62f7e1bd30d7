// Whether two responses carry pieces of the same bytes (RFC 9110 §8.8, §14).
import { contentLength, type HopResponse } from '../call/response.ts';
import { digest } from '../digest.ts';
import { parseHttpDate } from '../http-date.ts';

/** What is known of the file that a partial one is the start of. */
export interface Version {
  /** A digest of where it really came from, less the query, which a signed link changes each time. */
  readonly place: string;
  /** A strong entity tag or date. Without one, nothing can be added to what has arrived. */
  readonly validator?: string | undefined;
  readonly size?: number | undefined;
  readonly modifiedAt?: number | undefined;
  /** What the reply suggested. */
  readonly name: string;
}

export function versionOf(response: HopResponse, name: string, now: number): Version {
  const { headers, status, body } = response;
  const isCoded = (headers.get('content-encoding') ?? 'identity') !== 'identity';
  const size =
    status === 206 ? partOf(response)?.size : (body.length ?? (isCoded ? undefined : contentLength(headers)));
  const validator = isCoded ? undefined : strongValidator(response, now);
  return { place: placeOf(response), validator, size, modifiedAt: parseHttpDate(headers.get('last-modified')), name };
}

/** The `Content-Range` of a 206. `end` is the first byte that it lacks. */
export function partOf({ headers }: HopResponse): { start: number; end: number; size: number | undefined } | undefined {
  const [, first, last, size] = /^bytes (\d+)-(\d+)\/(?:(\d+)|\*)$/i.exec(headers.get('content-range') ?? '') ?? [];
  if (first === undefined || Number(last) < Number(first) || Number(last) >= Number(size)) return undefined;
  return { start: Number(first), end: Number(last) + 1, size: size === undefined ? undefined : Number(size) };
}

/** A server may honour `Range` and ignore `If-Range`, so the response itself has to show that it is the same file. */
export function continues(response: HopResponse, version: Version, offset: number): boolean {
  const { headers } = response;
  const part = partOf(response);
  const hasValidator = [headers.get('etag'), headers.get('last-modified')].includes(version.validator ?? '');
  const hasSize = part?.size !== undefined && part.size === (version.size ?? part.size);
  const isPlain = (headers.get('content-encoding') ?? 'identity') === 'identity';
  return part?.start === offset && hasValidator && hasSize && isPlain && placeOf(response) === version.place;
}

/** A date will do only once its second is over: until then the file can change within it. */
function strongValidator({ headers }: HopResponse, now: number): string | undefined {
  const [etag, modified] = [headers.get('etag'), headers.get('last-modified')];
  if (etag !== undefined && !etag.startsWith('W/')) return etag;
  const ageMs = (parseHttpDate(headers.get('date')) ?? now) - (parseHttpDate(modified) ?? Infinity);
  return ageMs >= 1000 ? modified : undefined;
}

function placeOf({ request: { endpoint, url } }: HopResponse): string {
  return digest(endpoint.key + url.pathname);
}
