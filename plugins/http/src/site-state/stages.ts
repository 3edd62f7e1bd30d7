import { NetworkError, type ServiceContext, type Stage, type StageRequest, tokens } from '@netyard/core';

/** The stages that apply HSTS and cookies to a hop, for those of the two that are switched on. */
export function siteStateStages(context: ServiceContext): Stage[] {
  const stages: Stage[] = [];
  if (context.find(tokens.hsts)) stages.push(hstsStage(context));
  if (context.find(tokens.cookies)) stages.push(cookieStage(context));
  return stages;
}

/** Answers a plain request to a host that demands TLS with a redirect, so that the encrypted hop is built afresh. */
function hstsStage(context: ServiceContext): Stage {
  return async (request, next) => {
    // Asked of encrypted hops too, so that a damaged file fails the request before it has any effect.
    const demandsTls = await context.resolve(tokens.hsts).demandsTls(request);
    if (!demandsTls || request.url.protocol !== 'http:') return next(request);
    // Port 80 is not spelt out in a URL, so it becomes 443 and any other stays (RFC 6797 §8.3).
    const location = request.url.href.replace('http:', 'https:');
    return { status: 307, headers: { location }, upgrade: true };
  };
}

function cookieStage(context: ServiceContext): Stage {
  return async (request, next) => {
    let fromJar: string;
    try {
      fromJar = await context.resolve(tokens.cookies).headerFor(request);
    } catch (error) {
      // Anything else was thrown by the host's own jar, and reaches the host as it is.
      if (!(error instanceof NetworkError)) await request.askHost(() => Promise.reject(error));
      throw error;
    }
    return next(fromJar === '' ? request : withCookies(request, fromJar));
  };
}

/** Cookies that the host set by hand come first, and hide the jar's of the same name. */
function withCookies(request: StageRequest, fromJar: string): StageRequest {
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
