import { pluginContract } from '@netyard/core/testing';
import { data } from 'netyard';
import { test } from 'vitest';

const cases = pluginContract({
  plugins: () => [data()],
  serve: (content) => `data:application/octet-stream;base64,${Buffer.from(content).toString('base64')}`,
});
for (const { name, run } of cases) test(name, run);
