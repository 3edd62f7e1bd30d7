import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pluginContract } from '@netyard/core/testing';
import { http, tls } from 'netyard';
import { afterAll, describe, test } from 'vitest';
import { startNginx } from '../support/nginx.ts';

const directives = 'dav_methods PUT DELETE; client_max_body_size 8m;';
const servers = {
  '1.1': await startNginx({ directives }),
  2: await startNginx({ directives, http2: ['http', 'https'] }),
};
afterAll(() => Promise.all(Object.values(servers).map((nginx) => nginx.stop())));

describe.each([
  ['http', '1.1'],
  ['https', '1.1'],
  ['http', '2'],
  ['https', '2'],
])('the plugin contract against nginx over %s, version %s', (scheme, version) => {
  const nginx = servers[version];
  const unusedUrl = () => new URL(randomUUID(), nginx.urls[scheme]);
  const cases = pluginContract({
    plugins: () => [http(), tls()],
    options: { http: { version }, tls: { ca: nginx.authority.cert } },
    async serve(content) {
      const url = unusedUrl();
      await writeFile(join(nginx.root, url.pathname), content);
      return url;
    },
    missing: unusedUrl,
    writable: unusedUrl,
  });
  for (const { name, run } of cases) test(name, run);
});
