import { randomUUID } from 'node:crypto';
import { constants, rmSync } from 'node:fs';
import { access, type FileHandle, lstat, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { writeFailure } from './failure.ts';
import type { Output } from './output.ts';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** These lead to whatever the shell has opened, which must not be replaced even if it is a regular file. */
const DESCRIPTOR_PATH = /^\/(dev\/(std(out|err)$|fd\/)|proc\/)/;

/** A file is replaced only by a whole one. A device or a pipe is written to as the bytes arrive. */
export async function openFileOutput(path: string): Promise<Output> {
  const fail = (error: unknown): never => {
    throw writeFailure(path, error);
  };
  const output = await openPath(path).catch(fail);
  return {
    write: (bytes) => output.write(bytes).catch(fail),
    finish: () => output.finish().catch(fail),
    close: () => output.close().catch(() => {}),
  };
}

async function openPath(path: string): Promise<Required<Output>> {
  const isNew = await lstat(path).then(
    () => false,
    (error: NodeJS.ErrnoException) => (error.code === 'ENOENT' ? true : Promise.reject(error)),
  );
  if (isNew) return openDraft(path, undefined);
  const existing = await stat(path).catch(() => undefined);
  if (!existing?.isFile() || DESCRIPTOR_PATH.test(resolve(path))) return handleOutput(await open(path, 'a'));
  // A rename would get past the file's own permissions.
  await access(path, constants.W_OK);
  return openDraft(await realpath(path), existing.mode & 0o777);
}

function handleOutput(handle: FileHandle): Required<Output> {
  // Unlike `write`, `writeFile` carries on after a short write.
  return { write: (bytes) => handle.writeFile(bytes), finish: () => handle.close(), close: () => handle.close() };
}

/** Writes beside `target`, and takes its place at the finish. `mode` is that of the file that is there. */
async function openDraft(target: string, mode: number | undefined): Promise<Required<Output>> {
  const draft = join(dirname(target), `.netyard-${randomUUID()}`);
  const handle = await open(draft, 'wx', mode);
  const stopWatching = removeOnSignal(draft);
  return {
    ...handleOutput(handle),
    async finish() {
      // The umask may have narrowed it. A file system without modes refuses, and loses nothing by it.
      if (mode !== undefined) await handle.chmod(mode).catch(() => {});
      await handle.close();
      await rename(draft, target);
    },
    async close() {
      await Promise.allSettled([handle.close(), rm(draft, { force: true })]);
      stopWatching();
    },
  };
}

/** The process still ends by the signal, which is how a shell knows to stop its loop. */
function removeOnSignal(path: string): () => void {
  const stopWatching = (): void => {
    for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    rmSync(path, { force: true });
    stopWatching();
    process.kill(process.pid, signal);
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, onSignal);
  return stopWatching;
}
