import type { Session } from './session.ts';

/** Knows every open session. */
export class SessionPool {
  /** By key, oldest first. The oldest with room is used, so that spare ones can time out. */
  readonly #byKey = new Map<string, Session[]>();

  add(session: Session): void {
    this.#byKey.set(session.key, [...(this.#byKey.get(session.key) ?? []), session]);
  }

  withRoom(key: string): Session | undefined {
    return this.#byKey.get(key)?.find((session) => session.hasRoom);
  }

  /** One whose server has yet to say how many streams it takes. */
  greeting(key: string): Session | undefined {
    return this.#byKey.get(key)?.find((session) => session.isGreeting);
  }

  forget(session: Session): void {
    const others = this.#byKey.get(session.key)?.filter((other) => other !== session) ?? [];
    if (others.length > 0) this.#byKey.set(session.key, others);
    else this.#byKey.delete(session.key);
  }

  async clear(): Promise<void> {
    const sessions = this.#all();
    for (const session of sessions) session.retire();
    await Promise.all(sessions.filter((session) => session.isIdle).map((session) => session.close()));
  }

  async close(): Promise<void> {
    await Promise.all(this.#all().map((session) => session.close()));
  }

  #all(): Session[] {
    return [...this.#byKey.values()].flat();
  }
}
