import type { Socket } from 'node:dgram';
import type { Peer } from './addresses.ts';
import { channelClosed, explainRefusal } from './socket.ts';

/**
 * The system takes a datagram at once, so a loop that awaits its sends would never let the event loop turn. This is
 * also how many Node reads from a socket in one turn, so a reader in the same process keeps up.
 */
const SENDS_PER_TURN = 32;

type Datagram = Uint8Array | string;

/** Sends datagrams in the order they were given, though some must wait for their address. */
export class Outbox {
  readonly #socket: Socket;
  readonly #onError: (error: NodeJS.ErrnoException) => void;
  /** Settles when the last of the waiting datagrams is with the socket. Undefined while none waits. */
  #lastInLine: Promise<unknown> | undefined;
  #waitingBytes = 0;
  /** The sends that the socket has, and has not yet answered. */
  #underWay = 0;
  #sendsThisTurn = 0;
  #onDrained: (() => void) | undefined;
  #isAborted = false;

  /** `onError` hears of each send that the system refuses. */
  constructor(socket: Socket, onError: (error: NodeJS.ErrnoException) => void) {
    this.#socket = socket;
    this.#onError = onError;
  }

  get unsentBytes(): number {
    if (this.#isAborted) return 0;
    return this.#waitingBytes + (this.#underWay === 0 ? 0 : this.#socket.getSendQueueSize());
  }

  /** Resolves when the system has the datagram. A connected socket needs no `peer`. */
  send(data: Datagram, peer: Peer | Promise<Peer> | undefined): Promise<void> {
    if (this.#lastInLine || peer instanceof Promise) return this.#sendInTurn(data, peer);
    return this.#transmit(data, peer);
  }

  /** Says that the event loop has turned, which saves a conversation the pauses. */
  noteTurn(): void {
    this.#sendsThisTurn = 0;
  }

  /** Resolves when each send so far has left or failed. */
  async drain(): Promise<void> {
    await this.#lastInLine;
    if (this.#underWay === 0) return;
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
    });
  }

  abort(): void {
    this.#isAborted = true;
  }

  #sendInTurn(data: Datagram, finding: Peer | Promise<Peer> | undefined): Promise<void> {
    const size = Buffer.byteLength(data);
    const before = this.#lastInLine;
    this.#waitingBytes += size;
    return new Promise((resolve, reject) => {
      const place: Promise<unknown> = Promise.resolve(before)
        .then(() => finding)
        .then((peer) => resolve(this.#transmit(data, peer)), reject)
        .finally(() => {
          this.#waitingBytes -= size;
          if (this.#lastInLine === place) this.#lastInLine = undefined;
        });
      this.#lastInLine = place;
    });
  }

  #transmit(data: Datagram, peer: Peer | undefined): Promise<void> {
    if (this.#isAborted) return Promise.reject(channelClosed());
    return new Promise((resolve, reject) => {
      const onSent = (error: Error | null): void => {
        if (--this.#underWay === 0) this.#onDrained?.();
        if (error) this.#onError(error);
        const settle = error ? () => reject(explainRefusal(error)) : resolve;
        if (++this.#sendsThisTurn < SENDS_PER_TURN) settle();
        else this.#afterTurn(settle);
      };
      if (peer) this.#socket.send(data, peer.port, peer.address, onSent);
      else this.#socket.send(data, onSent);
      this.#underWay++;
    });
  }

  #afterTurn(settle: () => void): void {
    setImmediate(() => {
      this.noteTurn();
      settle();
    });
  }
}
