// The scheme env:, as a package of its own: npm start -- --plugin ./examples/env-plugin env:HOME
import { definePlugin } from '@netyard/core';

// `net.load` and `--plugin` take a package's default export.
export default definePlugin({
  name: 'env',
  // Being local, it works offline, and no server can redirect to it.
  schemes: { env: { target: 'local' } },
  create: () => ({
    request({ url, method }) {
      if (method !== 'GET' && method !== 'HEAD') return { status: 405, headers: { allow: 'GET, HEAD' } };
      const value = Object.hasOwn(process.env, url.pathname) ? process.env[url.pathname] : undefined;
      if (value === undefined) return { status: 404 };
      return { status: 200, headers: { 'content-type': 'text/plain; charset=utf-8' }, body: value };
    },
  }),
});
