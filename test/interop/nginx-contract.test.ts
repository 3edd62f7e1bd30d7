import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pluginContract } from '@netyard/core/testing';
import { http, tls } from 'netyard';
import { afterAll, describe, test } from 'vitest';
import { startNginx } from '../support/nginx.ts';

const nginx = await startNginx({ directives: 'dav_methods PUT DELETE; client_max_body_size 8m;' });
afterAll(nginx.stop);

describe.each(Object.entries(nginx.urls))('the plugin contract against nginx over %s', (_scheme, rootUrl) => {
  const unusedUrl = () => new URL(randomUUID(), rootUrl);
  const cases = pluginContract({
    plugins: () => [http(), tls()],
    options: { tls: { ca: nginx.authority.cert } },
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
