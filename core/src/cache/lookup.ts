import type { HeaderList } from '../headers.ts';
import { andThen, type MaybePromise } from '../maybe-promise.ts';
import type { Cache } from './cache.ts';
import { type Entry, entryOf } from './entry.ts';
import { secondaryKey } from './key.ts';
import type { CacheKey, StoredEntry } from './store.ts';
import { matchesVary } from './vary.ts';

export interface Found {
  readonly key: CacheKey;
  readonly entry: Entry;
  readonly stored: StoredEntry;
}

/**
 * The entry for a request. A URL's first entry is under the primary key, so most lookups take one step. If its `Vary`
 * rules it out, it still says which headers lead to the others.
 */
export function lookUp(cache: Cache, primary: CacheKey, request: HeaderList): MaybePromise<Found | undefined> {
  return andThen(get(cache, primary), (first) => {
    if (first === undefined || matchesVary(first.entry, request)) return first;
    return andThen(get(cache, secondaryKey(primary, namesOf(first.entry), request)), (further) =>
      further && matchesVary(further.entry, request) ? further : undefined,
    );
  });
}

/** Where a new entry goes, so that `lookUp` finds it, and finds it ahead of any older one that also matches. */
export async function keyFor(cache: Cache, primary: CacheKey, entry: Entry, request: HeaderList): Promise<CacheKey> {
  const names = namesOf(entry);
  const first = names.length === 0 ? undefined : await get(cache, primary);
  const goesBeside = first && String(namesOf(first.entry)) === String(names) && !matchesVary(first.entry, request);
  return goesBeside ? secondaryKey(primary, names, request) : primary;
}

export function namesOf({ head }: Entry): string[] {
  return head.vary.map(([name]) => name);
}

function get(cache: Cache, key: CacheKey): MaybePromise<Found | undefined> {
  return cache.attempt(() =>
    andThen(cache.store.get(key), (stored) => stored && { key, stored, entry: entryOf(stored.head) }),
  );
}
