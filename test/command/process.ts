import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { test as base, expect } from '../support/fixtures.ts';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const main = fileURLToPath(new URL('../../dist/command/main.js', import.meta.url));

/** Waits for a process to end, and gives what it wrote. */
export async function outcomeOf(child) {
  const [bytes, stderr, [code, signal]] = await Promise.all([
    child.stdout && !child.stdout.destroyed ? buffer(child.stdout) : Buffer.alloc(0),
    child.stderr.destroyed ? '' : text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, signal, bytes, stdout: bytes.toString(), stderr };
}

/** Matches standard error when it is exactly one line, which holds `part`. */
export const oneLine = (part) => new RegExp(`^netyard: [^\\n]*${part}[^\\n]*\\n$`);

/** Matches the outcome of a command that failed with one line. */
export const failed = (code, words = '') => ({ code, stderr: expect.stringMatching(oneLine(words)) });

/** Collects a stream's text as it comes. */
export function listenTo(stream) {
  const heard = { text: '' };
  stream.setEncoding('utf8').on('data', (text) => {
    heard.text += text;
  });
  return heard;
}

export const test = base.extend({
  /** Reads and writes text files in the test's folder. */
  files: ({ folder }, use) =>
    use({
      list: () => readdir(folder),
      read: (name) => readFile(join(folder, name), 'utf8'),
      write: (name, content) => writeFile(join(folder, name), content),
    }),

  /** Starts the built command in the test's folder. */
  start: ({ folder, cleanUp }, use) =>
    use((args, { env, ...options } = {}) => {
      const child = spawn(process.execPath, [main, ...args], {
        cwd: folder,
        env: { ...process.env, ...env },
        ...options,
      });
      cleanUp(() => child.kill('SIGKILL'));
      return child;
    }),

  /** Runs the built command to its end. */
  netyard: ({ start }, use) =>
    use((args, { input, ...options } = {}) => {
      const child = start(args, options);
      child.stdin.end(input);
      return outcomeOf(child);
    }),
});
