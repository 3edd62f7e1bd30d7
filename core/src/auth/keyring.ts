import { identityOf, type Pass } from './pass.ts';
import type { Credentials, CredentialsCallback, CredentialsQuery } from './types.ts';

const MAX_ATTEMPTS = 3;
const MAX_PLACES = 1000;
const MAX_REALMS_PER_PLACE = 32;

let latestMoment = 0;

/** A number that is higher than any it gave before. */
export function moment(): number {
  return ++latestMoment;
}

/** What one source of credentials has given for one realm of one origin. */
export class Realm {
  /** What was last accepted, and the folder under which it is sent without waiting to be asked. */
  accepted: { readonly pass: Pass; readonly folder: string } | undefined;
  #login: Credentials | undefined;
  #asking: Promise<Credentials | undefined> | undefined;
  #rejected: string[] = [];
  #gaveUpAt = 0;

  accept(pass: Pass, path: string): void {
    const folder = pass.isDigest ? '' : path.slice(0, path.lastIndexOf('/') + 1);
    this.accepted = { pass, folder: sharedFolder(this.accepted?.folder ?? folder, folder) };
    this.#login = pass.login;
    this.#rejected = [];
  }

  /** Many requests may bring the news of one rejection. Only the first counts. */
  reject(login: Credentials): void {
    if (this.#login && identityOf(this.#login) !== identityOf(login)) return;
    if (!this.#rejected.includes(identityOf(login))) this.#rejected.push(identityOf(login));
    this.#login = undefined;
    this.accepted = undefined;
  }

  /**
   * The credentials to try next. The source is asked once however many requests wait, and not at all for one that had
   * begun, at the moment `since`, before it last gave up.
   */
  async next(
    ask: CredentialsCallback,
    query: Omit<CredentialsQuery, 'attempt'>,
    since: number,
  ): Promise<Credentials | undefined> {
    if (this.#login) return this.#login;
    if (since < this.#gaveUpAt) return undefined;
    this.#asking ??= this.#ask(ask, query).finally(() => {
      this.#asking = undefined;
    });
    return this.#asking;
  }

  async #ask(ask: CredentialsCallback, query: Omit<CredentialsQuery, 'attempt'>): Promise<Credentials | undefined> {
    const attempt = this.#rejected.length + 1;
    const login = attempt > MAX_ATTEMPTS ? undefined : await ask({ ...query, attempt });
    if (login && !this.#rejected.includes(identityOf(login))) this.#login = login;
    else {
      this.#gaveUpAt = moment();
      this.#rejected = [];
    }
    return this.#login;
  }
}

/** A manager's memory of logins, by origin, source and realm. The places that were used longest ago make room. */
export class Keyring {
  readonly #places = new Map<string, Map<string, Realm>>();

  realm(origin: string, source: string, name: string): Realm {
    const key = `${origin}\n${source}`;
    const realms = this.#places.get(key) ?? new Map<string, Realm>();
    const realm = realms.get(name) ?? new Realm();
    setAsLatest(this.#places, key, realms, MAX_PLACES);
    setAsLatest(realms, name, realm, MAX_REALMS_PER_PLACE);
    return realm;
  }

  /** What was accepted for the nearest folder above `path`. */
  passFor(origin: string, source: string, path: string): Pass | undefined {
    let best: Realm['accepted'];
    for (const { accepted } of this.#places.get(`${origin}\n${source}`)?.values() ?? []) {
      if (accepted && path.startsWith(accepted.folder) && accepted.folder.length >= (best?.folder.length ?? 0))
        best = accepted;
    }
    return best?.pass;
  }

  clear(origin?: string): void {
    for (const key of this.#places.keys()) {
      if (origin === undefined || key.startsWith(`${origin}\n`)) this.#places.delete(key);
    }
  }
}

function setAsLatest<Value>(map: Map<string, Value>, key: string, value: Value, limit: number): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > limit) map.delete(map.keys().next().value as string);
}

function sharedFolder(one: string, other: string): string {
  let folder = one;
  while (!other.startsWith(folder)) folder = folder.slice(0, folder.slice(0, -1).lastIndexOf('/') + 1);
  return folder;
}
