import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs a module against the built packages and gives what it printed. It fails unless the process ends by itself. */
export async function runScript(source, ...parameters) {
  const command = ['--input-type=module', '--eval', source, ...parameters];
  const { stdout } = await promisify(execFile)(process.execPath, command, { cwd: ROOT, timeout: 20_000 });
  return stdout.trim();
}
