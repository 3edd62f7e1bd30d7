import { randomUUID } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { pluginContract } from '@netyard/core/testing';
import { file } from 'netyard';
import { afterAll, describe, test } from 'vitest';

describe.each([
  ['without a root', false],
  ['within a root', true],
])('file: %s', async (_name, isConfined) => {
  const folder = await mkdtemp(join(tmpdir(), 'netyard-test-'));
  afterAll(() => rm(folder, { recursive: true }));
  const newUrl = () => pathToFileURL(join(folder, randomUUID()));

  const cases = pluginContract({
    plugins: () => [file()],
    options: { file: { writable: true, root: isConfined ? folder : undefined } },
    async serve(content) {
      const url = newUrl();
      await writeFile(url, content);
      return url;
    },
    missing: newUrl,
    writable: newUrl,
  });
  for (const { name, run } of cases) test(name, run);
});
