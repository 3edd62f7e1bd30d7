import { randomUUID } from 'node:crypto';
import { pluginContract } from '@netyard/core/testing';
import { ftp } from '@netyard/ftp';
import { tls } from 'netyard';
import { afterAll, describe, test } from 'vitest';
import { trusted } from '../support/certificates.ts';
import { startVsftpd } from '../support/vsftpd.ts';

describe.each(['ftp', 'ftps', 'ftpes'])('the plugin contract against vsftpd over %s', async (scheme) => {
  const server = await startVsftpd(scheme);
  afterAll(server.stop);
  const unusedUrl = () => server.url + randomUUID();
  const cases = pluginContract({
    plugins: () => [ftp(), tls()],
    options: trusted,
    serve: (content) => server.add(randomUUID(), content),
    missing: unusedUrl,
    writable: unusedUrl,
  });
  for (const { name, run } of cases) test(name, run);
});
