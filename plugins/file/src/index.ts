import { readFile } from 'node:fs/promises';
import { definePlugin, type Plugin } from '@netyard/core';

/** The `file:` scheme. */
export function file(): Plugin {
  return definePlugin({
    name: 'file',
    schemes: { file: { target: 'local', io: ['zero-copy'] } },
    create: () => ({
      async request({ url, method }) {
        if (method !== 'GET' && method !== 'HEAD') return { status: 405, headers: { allow: 'GET, HEAD' } };
        try {
          const body = await readFile(url);
          return { status: 200, statusText: 'OK', headers: { 'content-length': body.length }, body };
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code === 'ENOENT') return { status: 404, statusText: 'Not Found' };
          throw error;
        }
      },
    }),
  });
}
