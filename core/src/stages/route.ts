import { askHost } from '../call/ask-host.ts';
import type { CallRequest } from '../call/request.ts';
import type { CoreStage, HopResponse, Send } from '../call/response.ts';
import { NetworkError } from '../errors/network-error.ts';
import { wrongType } from '../options/check.ts';
import type { ProxyHook } from '../options/types.ts';
import { parseUrl } from '../options/url.ts';
import type { ServiceContext } from '../services/token.ts';
import { tokens } from '../services/tokens.ts';

/** Asks for the routes of a hop and tries them in order. Nothing goes direct unless the list says so. */
export function routeStage(services: ServiceContext): CoreStage {
  return (request, next) => {
    const hook = request.settings.proxy ?? services.find(tokens.proxyResolver);
    return hook ? tryRoutes(hook, request, next) : next(request);
  };
}

async function tryRoutes(hook: ProxyHook, request: CallRequest, next: Send): Promise<HopResponse> {
  let failure = new NetworkError('PROXY_FAILED', "the proxy hook gave no route. To go direct, give ['direct'].");
  for (const proxy of await routesOf(hook, request)) {
    try {
      return await next(request.change({ proxy }));
    } catch (error) {
      const isProxyFault = error instanceof NetworkError && error.code === 'PROXY_FAILED';
      if (!isProxyFault || request.body?.isSendable === false) throw error;
      failure = error;
    }
  }
  throw failure;
}

/** `undefined` is the direct route. */
async function routesOf(hook: ProxyHook, request: CallRequest): Promise<(URL | undefined)[]> {
  const { scheme, host, port } = request.endpoint;
  const url = new URL(request.url);
  const routes = await askHost(request, () =>
    hook({ kind: 'request', url, protocol: scheme, host, port, localPort: undefined }),
  );
  if (!Array.isArray(routes)) throw wrongType('proxy', 'a function that gives a list', routes);
  return routes.map((route) => (route === 'direct' ? undefined : parseUrl(route)));
}
