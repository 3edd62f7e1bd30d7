import { NetworkError } from '../errors/network-error.ts';
import type { StageRequest } from '../plugins/contract.ts';
import type { CookieService, Site } from './site-state.ts';

/** The request with the jar's cookies for `site`. Those that the host set by hand come first, and hide any of the same name. */
export async function addCookies(
  request: StageRequest,
  cookies: CookieService,
  site: Site = request,
): Promise<StageRequest> {
  let fromJar: string;
  try {
    fromJar = await cookies.headerFor(site);
  } catch (error) {
    // Anything else was thrown by the host's own jar, and reaches the host as it is.
    if (!(error instanceof NetworkError)) await request.askHost(() => Promise.reject(error));
    throw error;
  }
  if (fromJar === '') return request;
  const handSet = request.headers.getAll('cookie').flatMap(pairsOf);
  if (handSet.length === 0) return request.with({ headers: { cookie: fromJar } });
  const names = new Set(handSet.map(nameOf));
  const others = pairsOf(fromJar).filter((pair) => !names.has(nameOf(pair)));
  return request.with({ headers: { cookie: [...handSet, ...others].join('; ') } });
}

function pairsOf(header: string): string[] {
  return header.split(/;[ \t]*/).filter((pair) => pair !== '');
}

function nameOf(pair: string): string {
  return pair.slice(0, Math.max(pair.indexOf('='), 0)).trim();
}
