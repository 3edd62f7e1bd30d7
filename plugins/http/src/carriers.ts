import type { Socket } from 'node:net';
import { type BackendResponse, type Dialer, NetworkError, type ServiceContext, tokens } from '@netyard/core';
import type { HttpRequest } from './backend.ts';
import { StaleConnection } from './errors.ts';
import { Connection } from './http1/connection.ts';
import { Inflow } from './http1/inflow.ts';
import { Pool } from './http1/pool.ts';
import { Openings } from './http2/openings.ts';
import { Session } from './http2/session.ts';
import { SessionPool } from './http2/session-pool.ts';
import type { Version } from './options.ts';
import { isForwarded } from './request-head.ts';

/** What carries requests: an HTTP/1.1 connection or an HTTP/2 session. */
export interface Carrier {
  send(request: HttpRequest): Promise<BackendResponse>;
  /** Leaves it ready for a later request. */
  standBy(request: HttpRequest): Promise<void> | void;
}

/** Called in the same tick in which the carrier was chosen, so that nobody else can take its room. */
type Work<Result> = (carrier: Carrier, isReused: boolean) => Promise<Result>;

const ALPN: Readonly<Record<Version, readonly string[]>> = { auto: ['h2', 'http/1.1'], '1.1': ['http/1.1'], 2: ['h2'] };

/** Forgetting a peer only makes its next burst wait for one handshake. */
const MAX_REMEMBERED_PEERS = 1024;

/** Finds each request a carrier. The manager's queue sets the limits, so the pools have none of their own. */
export class Carriers {
  readonly #services: ServiceContext;
  readonly #dialer: Dialer;
  readonly #connections = new Pool();
  readonly #sessions = new SessionPool();
  readonly #openings = new Openings();
  /** The keys of the peers that were offered HTTP/2 and chose 1.1, oldest first. */
  readonly #http1Peers = new Set<string>();
  #clearings = 0;
  #isClosed = false;

  constructor(services: ServiceContext) {
    this.#services = services;
    this.#dialer = services.resolve(tokens.dialer);
  }

  /** With `avoidsIdle`, it takes no idle HTTP/1.1 connection: where one was stale, the older ones are too. */
  use<Result>(request: HttpRequest, version: Version, avoidsIdle: boolean, work: Work<Result>): Promise<Result> {
    const key = keyOf(request, version);
    const session = version === '1.1' ? undefined : this.#sessions.withRoom(key);
    const carrier = session ?? (version === '2' || avoidsIdle ? undefined : this.#connections.take(key));
    if (carrier) return work(carrier, true);

    const mayShare = version === '2' || (version === 'auto' && !this.#http1Peers.has(key));
    if (!mayShare) return this.#dial(request, version, key, work);
    const waiting = this.#openings.join(key, request)?.then((outcome) => outcome !== 'failed');
    const sharing = waiting ?? this.#sessions.greeting(key)?.untilGreeted(request);
    if (sharing === undefined) return this.#lead(request, version, key, work);
    // After a failure each finds out for itself, side by side, and gets an error of its own.
    return sharing.then((looksAgain) =>
      looksAgain ? this.use(request, version, avoidsIdle, work) : this.#dial(request, version, key, work),
    );
  }

  async preconnect(request: HttpRequest, version: Version): Promise<void> {
    const clearings = this.#clearings;
    await this.use(request, version, false, async (carrier) => {
      try {
        await carrier.standBy(request);
      } catch (error) {
        // A session that was cleared away before its server spoke is no fault of that server's.
        if (clearings === this.#clearings) throw error;
      }
    });
  }

  async clear(): Promise<void> {
    this.#clearings++;
    this.#http1Peers.clear();
    this.#openings.abandonAll();
    await Promise.all([this.#connections.clear(), this.#sessions.clear()]);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.#connections.close(), this.#sessions.close()]);
  }

  /** Dials while the others that want this peer wait to see whether they can share the connection. */
  async #lead<Result>(request: HttpRequest, version: Version, key: string, work: Work<Result>): Promise<Result> {
    const settle = this.#openings.begin(key, request);
    try {
      return await this.#dial(request, version, key, (carrier) => {
        settle('open');
        return work(carrier, false);
      });
    } finally {
      settle('failed');
    }
  }

  async #dial<Result>(request: HttpRequest, version: Version, key: string, work: Work<Result>): Promise<Result> {
    const clearings = this.#clearings;
    const inflow = new Inflow();
    const onread = version === '1.1' ? inflow.onread : undefined;
    const socket = await this.#dialer.connect(request, { alpn: ALPN[version], toProxy: isForwarded(request), onread });
    if (this.#isClosed) socket.destroy();
    if (socket.destroyed) throw new StaleConnection(request.url.host, socket.errored ?? undefined, true);
    const carrier = this.#adopt(socket, inflow, request, version, key);
    const result = work(carrier, false);
    if (clearings !== this.#clearings) carrier.retire();
    return result;
  }

  #adopt(socket: Socket, inflow: Inflow, request: HttpRequest, version: Version, key: string): Connection | Session {
    const tls = request.tls && this.#services.resolve(tokens.tls).describe(socket);
    if (request.tls ? tls?.alpn === 'h2' : version === '2') {
      this.#http1Peers.delete(key);
      return new Session(socket, key, this.#sessions, tls);
    }
    if (version === '2') {
      socket.destroy();
      const message = `${request.url.host} does not offer HTTP/2, which the option "http.version" demands`;
      throw new NetworkError('PROTOCOL_ERROR', message, { unsent: true });
    }
    if (version === 'auto') this.#rememberHttp1(key);
    return new Connection(socket, inflow, key, this.#connections, tls);
  }

  #rememberHttp1(key: string): void {
    const peers = this.#http1Peers.add(key);
    if (peers.size > MAX_REMEMBERED_PEERS) peers.delete(peers.values().next().value as string);
  }
}

/** A connection that was never offered HTTP/2 must not keep the requests that want it on 1.1. */
function keyOf({ connectionKey, endpoint }: HttpRequest, version: Version): string {
  return version === '1.1' && endpoint.scheme === 'https' ? `${connectionKey}\nHTTP/1.1` : connectionKey;
}
