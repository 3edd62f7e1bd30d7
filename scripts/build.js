// Installs what is missing, and compiles each package that has changed.
import './install.js';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { lockedPackages, root, runQuietly } from './workspace.js';

/**
 * Neither tsc nor turbo's cache deletes the output of a source that is gone, and it would be packed.
 * @param {string} outputs
 * @param {string} sources
 * @returns {void}
 */
function removeStale(outputs, sources) {
  if (!existsSync(outputs)) return;
  for (const entry of readdirSync(outputs, { withFileTypes: true })) {
    const output = join(outputs, entry.name);
    const source = join(sources, entry.name.replace(/\.(js|d\.ts)$/, '.ts'));
    if (!existsSync(source)) rmSync(output, { recursive: true, force: true });
    else if (entry.isDirectory()) removeStale(output, source);
  }
}

for (const [folder] of lockedPackages()) {
  if (!folder.includes('node_modules/')) removeStale(join(root, folder, 'dist'), join(root, folder, 'src'));
}

runQuietly('node node_modules/turbo/bin/turbo run compile', {
  TURBO_TELEMETRY_DISABLED: '1',
  TURBO_NO_UPDATE_NOTIFIER: '1',
});
