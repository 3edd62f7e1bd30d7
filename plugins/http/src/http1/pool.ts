import type { Connection } from './connection.ts';

/** Knows every open connection, and which of them are idle. */
export class Pool {
  readonly #open = new Set<Connection>();
  /** By pool key, latest last. The latest is reused first, so that spare ones can time out. */
  readonly #idle = new Map<string, Connection[]>();

  add(connection: Connection): void {
    this.#open.add(connection);
  }

  take(key: string): Connection | undefined {
    const idle = this.#idle.get(key);
    let connection = idle?.pop();
    while (connection?.isUsable === false) connection = idle?.pop();
    return connection;
  }

  giveBack(connection: Connection): void {
    const idle = this.#idle.get(connection.key);
    if (idle) idle.push(connection);
    else this.#idle.set(connection.key, [connection]);
  }

  forget(connection: Connection): void {
    this.#open.delete(connection);
    const others = this.#idle.get(connection.key)?.filter((other) => other !== connection) ?? [];
    if (others.length > 0) this.#idle.set(connection.key, others);
    else this.#idle.delete(connection.key);
  }

  async clear(): Promise<void> {
    for (const connection of this.#open) connection.retire();
    await Promise.all([...this.#idle.values()].flat().map((connection) => connection.close()));
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#open, (connection) => connection.close()));
  }
}
