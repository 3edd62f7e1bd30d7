// What the command has to say, as far as `-s` and `-S` let it.
import { ClosedPipe, describeFailure } from '../failure.ts';
import type { Flags } from '../flags.ts';
import { log } from './screen.ts';

let volume: Pick<Flags, 'silent' | 'show-error'> = {};

export function setVolume(flags: Flags): void {
  volume = flags;
}

export function note(line: string): void {
  if (!volume.silent) log(line);
}

/** Gives the exit code. */
export function reportFailure(error: unknown): number {
  const { message, exitCode } = describeFailure(error);
  const isShown = !volume.silent || volume['show-error'];
  if (isShown && !(error instanceof ClosedPipe)) log(`netyard: ${message}`);
  return exitCode;
}
