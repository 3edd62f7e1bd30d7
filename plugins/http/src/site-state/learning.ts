import { type Backend, createHeaders, type ServiceContext, tokens } from '@netyard/core';

/**
 * Shows the headers of each response to the cookie jar and the HSTS list before anyone else gets it. This wraps the
 * backend because a stage would sit above the cache, where it would see stored replies and miss revalidations.
 */
export function learningFrom<Options>(
  backend: Required<Pick<Backend<Options>, 'request' | 'close'>>,
  context: ServiceContext,
): Backend<Options> {
  if (!context.find(tokens.hsts) && !context.find(tokens.cookies)) return backend;
  return {
    async request(request) {
      const response = await backend.request(request);
      const headers = createHeaders(response.headers);
      await context.find(tokens.hsts)?.learn(request, headers);
      await context.find(tokens.cookies)?.learn(request, headers);
      return response;
    },
    close: () => backend.close(),
  };
}
