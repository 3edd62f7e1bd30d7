import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const fromHere = (path) => fileURLToPath(new URL(path, import.meta.url));

test('right calls compile against generated OpenAPI types, and wrong ones do not', { timeout: 120_000 }, () => {
  const parameters = [fromHere('../../node_modules/typescript/bin/tsc'), '-p', fromHere('tsconfig.json')];
  const { status, stdout } = spawnSync(process.execPath, parameters, { encoding: 'utf8', timeout: 110_000 });
  expect([stdout, status]).toEqual(['', 0]);
});
