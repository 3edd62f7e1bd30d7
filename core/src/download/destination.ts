import { chmod, link, open, realpath, rename, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { digest } from '../digest.ts';
import { NetworkError } from '../errors/network-error.ts';
import { ifMissing } from '../files.ts';
import { safeFileName, shortened, suggestedName } from './file-name.ts';
import type { Plan } from './options.ts';

/** The files that running downloads are going to replace, so that two of them never pick the same. */
const spokenFor = new Set<string>();

/** Where a download ends up. Whatever is there stays as it is until the new file is whole. */
export class Destination {
  /** The start of its partial file's path: the same for the same download in a later run. */
  readonly stem: string;
  readonly #plan: Plan;
  readonly #to: string | undefined;
  #reserved: string | undefined;

  private constructor(plan: Plan, to: string | undefined, stem: string) {
    this.#plan = plan;
    this.#to = to;
    this.stem = stem;
  }

  /** Refuses a `to` that could not be used, before anything is fetched. */
  static async find(plan: Plan, url: URL): Promise<Destination> {
    if (plan.to === undefined) {
      const name = plan.name === undefined ? suggestedName(undefined, url) : safeFileName(plan.name);
      return new Destination(
        plan,
        undefined,
        join(plan.directory as string, `${name}.${digest(url.href).slice(0, 8)}`),
      );
    }
    const stats = await stat(plan.to).catch(ifMissing);
    if (stats && !stats.isFile()) throw new NetworkError('IO_FAILED', `${plan.to} is there, and is not a file`);
    if (stats && !plan.overwrite) throw alreadyThere(plan.to);
    // A link stays a link.
    const to = stats ? await realpath(plan.to) : plan.to;
    return new Destination(
      plan,
      to,
      join(dirname(to), `${shortened(basename(to))}.${digest(basename(to)).slice(0, 8)}`),
    );
  }

  /** Says what the reply suggests, as soon as it has. */
  reserve(suggested: string): void {
    this.release();
    if (this.#to !== undefined || !this.#plan.overwrite) return;
    let number = 0;
    while (spokenFor.has(this.#candidate(suggested, number))) number++;
    this.#reserved = this.#candidate(suggested, number);
    spokenFor.add(this.#reserved);
  }

  /** Gives a whole file its name, and says what that is. */
  async publish(from: string, suggested: string): Promise<string> {
    const fixed = this.#to ?? this.#reserved;
    if (fixed !== undefined && this.#plan.overwrite) return replace(from, fixed);
    for (let number = 0; ; number++) {
      const path = fixed ?? this.#candidate(suggested, number);
      if (await placeIfFree(from, path)) return path;
      if (fixed !== undefined) throw alreadyThere(fixed);
    }
  }

  release(): void {
    if (this.#reserved !== undefined) spokenFor.delete(this.#reserved);
    this.#reserved = undefined;
  }

  /** `suggested` may have been read from a note on the disk, so it is made safe here. */
  #candidate(suggested: string, number: number): string {
    return join(this.#plan.directory as string, safeFileName(this.#plan.name ?? suggested, number));
  }
}

async function replace(from: string, to: string): Promise<string> {
  const old = await stat(to).catch(ifMissing);
  if (old) await chmod(from, old.mode & 0o777);
  await rename(from, to);
  return to;
}

/** A rename would replace what has appeared meanwhile, and a link cannot. Where there are no links, an empty file holds the name. */
async function placeIfFree(from: string, to: string): Promise<boolean> {
  try {
    await link(from, to).catch(async (error: NodeJS.ErrnoException) => {
      if (error.code === 'EEXIST') throw error;
      await (await open(to, 'wx')).close();
      await rename(from, to);
    });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

function alreadyThere(path: string): NetworkError {
  return new NetworkError('IO_FAILED', `${path} is already there. To replace it, pass "overwrite: true".`);
}
