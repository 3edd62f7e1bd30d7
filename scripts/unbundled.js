// Runs a command while package.json has no bundleDependencies. A tarball or a git URL needs the bundle, because
// nothing else supplies the workspace's packages. In a registry it would pin undici against security updates.
import './build.js';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspace.js';

const path = join(root, 'package.json');
const original = readFileSync(path, 'utf8');

// Ctrl-C reaches the command too. This process outlives it, to put the file back.
process.on('SIGINT', () => {});
try {
  writeFileSync(path, `${JSON.stringify({ ...JSON.parse(original), bundleDependencies: undefined }, null, 2)}\n`);
  const { status } = spawnSync(process.argv.slice(2).join(' '), { cwd: root, shell: true, stdio: 'inherit' });
  process.exitCode = status ?? 1;
} finally {
  writeFileSync(path, original);
}
