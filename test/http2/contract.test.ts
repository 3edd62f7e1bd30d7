import { buffer } from 'node:stream/consumers';
import { pluginContract } from '@netyard/core/testing';
import { http, tls } from 'netyard';
import { afterAll, describe, test } from 'vitest';
import { trusted } from '../support/certificates.ts';
import { answer, PRIOR_KNOWLEDGE, startHttp2Server } from './fixtures.ts';

describe.each([
  ['over TLS', false, trusted],
  ['in the clear', true, PRIOR_KNOWLEDGE],
])('HTTP/2 %s', async (_name, plain, options) => {
  const contents = new Map();
  let count = 0;
  const server = await startHttp2Server(
    async (stream, { ':method': method, ':path': path }) => {
      const body = await buffer(stream).catch(() => undefined);
      const status = (code) => answer(stream, '', { ':status': code });
      if (body === undefined) return;
      if (method === 'PUT') return contents.set(path, body) && status(204);
      if (method === 'DELETE') return status(contents.delete(path) ? 204 : 404);
      if (method !== 'GET' && method !== 'HEAD') return status(405);
      const content = contents.get(path);
      return content ? answer(stream, content, { 'content-length': content.length }) : status(404);
    },
    { plain, maxSessionMemory: 1000 },
  );
  afterAll(server.close);

  const cases = pluginContract({
    plugins: () => [http(), tls()],
    options,
    serve: (content) => contents.set(`/${++count}`, content) && `${server.url}${count}`,
    missing: () => `${server.url}missing`,
    writable: () => `${server.url}${++count}`,
  });
  for (const { name, run } of cases) test(name, run);
});
