import { NetworkError, type ServiceContext, type Site, type Stage, type StageRequest, tokens } from '@netyard/core';

/** A handshake is an HTTP request, so it obeys and feeds the manager's HSTS list and cookie jar, where it has them. */
export function siteStateStage(services: ServiceContext): Stage {
  return async (request, next) => {
    const hsts = services.find(tokens.hsts);
    const cookies = services.find(tokens.cookies);
    if (request.operation === 'listen' || !(hsts || cookies)) return next(request);

    const { url, endpoint } = request;
    const site: Site = { url: new URL(url.href.replace('ws', 'http')), endpoint };
    if ((await hsts?.demandsTls(site)) && url.protocol === 'ws:') {
      return { status: 307, headers: { location: url.href.replace('ws:', 'wss:') }, upgrade: true };
    }
    const response = await next(cookies ? await addCookies(request, () => cookies.headerFor(site)) : request);
    if (response.attributes.tls?.verified) await hsts?.learn(site, response.headers);
    await cookies?.learn(site, response.headers);
    return response;
  };
}

/** A cookie that the host set by hand hides the jar's of the same name. */
async function addCookies(request: StageRequest, askJar: () => string | PromiseLike<string>): Promise<StageRequest> {
  const fromJar = await (async () => askJar())().catch((error: unknown) =>
    // Any other error is from the host's own jar, and reaches the host as it is.
    error instanceof NetworkError ? Promise.reject(error) : request.askHost<never>(() => Promise.reject(error)),
  );
  if (fromJar === '') return request;
  const handSet = cookiesIn(request.headers.getAll('cookie').join(';'));
  const added = cookiesIn(fromJar).filter(({ name }) => !handSet.some((cookie) => cookie.name === name));
  return request.with({ headers: { cookie: [...handSet, ...added].map(({ pair }) => pair).join('; ') } });
}

function cookiesIn(header: string): { name: string; pair: string }[] {
  const pairs = header.match(/[^; \t][^;]*/g) ?? [];
  return pairs.map((pair) => ({ name: /^([^=]*)=/.exec(pair)?.[1]?.trim() ?? '', pair }));
}
