import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';

/** Runs a file of examples/ against the build. `lines` fills as it prints, and `ended` gives them all with the exit code. */
export const startExample = (...parameters) => startExampleUnder([], ...parameters);

/** The same, behind a command such as `nsenter`. */
export function startExampleUnder(wrapper, name, ...parameters) {
  const cwd = new URL('../..', import.meta.url);
  const [program, ...rest] = [...wrapper, process.execPath, '--import', 'tsx', `examples/${name}.ts`, ...parameters];
  const child = spawn(program, rest, { cwd, timeout: 25_000 });
  const lines = [];
  createInterface(child.stdout).on('line', (line) => lines.push(line));
  const ended = Promise.all([once(child, 'close'), text(child.stderr)]).then(([[code], errors]) => ({
    code,
    lines,
    errors,
  }));
  return { lines, ended };
}
