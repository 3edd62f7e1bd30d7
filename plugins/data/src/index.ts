import { definePlugin, NetworkError, type Plugin } from '@netyard/core';
import { parseDataUrl } from './parse.ts';

/** The `data:` scheme: a URL that holds its own content. */
export function data(): Plugin {
  return definePlugin({
    name: 'data',
    schemes: { data: { target: 'local', fetchable: true } },
    create: () => ({
      request({ url, method }) {
        if (method !== 'GET' && method !== 'HEAD') {
          throw new NetworkError('UNSUPPORTED_OPERATION', `a data: URL can only be read, so it takes no ${method}`);
        }
        const { type, body } = parseDataUrl(url);
        return {
          status: 200,
          statusText: 'OK',
          headers: { 'content-type': type, 'content-length': body.length },
          body,
        };
      },
    }),
  });
}
