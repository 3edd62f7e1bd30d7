import {
  type Backend,
  type BackendRequest,
  type BackendResponse,
  type Dialer,
  type NetworkError,
  type ServiceContext,
  tokens,
} from '@netyard/core';
import { Connection } from './http1/connection.ts';
import { StaleConnection } from './http1/errors.ts';
import { Pool } from './http1/pool.ts';
import type { HttpOptions } from './options.ts';
import { checkSendable, isForwarded } from './request-head.ts';

export type HttpRequest = BackendRequest<HttpOptions>;

const IDEMPOTENT_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY', 'PUT', 'DELETE']);

/** Finds each request a connection. The manager's queue sets the limits, so the pool has none of its own. */
export class HttpBackend implements Backend<HttpOptions> {
  readonly #services: ServiceContext;
  readonly #dialer: Dialer;
  readonly #pool = new Pool();

  constructor(services: ServiceContext) {
    this.#services = services;
    this.#dialer = services.resolve(tokens.dialer);
  }

  request(request: HttpRequest): Promise<BackendResponse> {
    checkSendable(request);
    const key = request.connectionKey;
    const idle = this.#pool.take(key);
    if (idle === undefined) return this.#sendOnNewConnection(request, key);
    return idle.send(request).catch((error: unknown) => {
      if (error instanceof StaleConnection && maySendAgain(request, error))
        return this.#sendOnNewConnection(request, key);
      throw error;
    });
  }

  async preconnect(request: HttpRequest): Promise<void> {
    const key = request.connectionKey;
    (this.#pool.take(key) ?? (await this.#open(request, key))).standBy();
  }

  clearConnections(): Promise<void> {
    return this.#pool.clear();
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #sendOnNewConnection(request: HttpRequest, key: string): Promise<BackendResponse> {
    return (await this.#open(request, key)).send(request);
  }

  async #open(request: HttpRequest, key: string): Promise<Connection> {
    const socket = await this.#dialer.connect(request, { alpn: ['http/1.1'], toProxy: isForwarded(request) });
    const tls = request.tls && this.#services.resolve(tokens.tls).describe(socket);
    return new Connection(socket, key, this.#pool, tls);
  }
}

/** The server may have closed the idle connection before our request arrived, or after acting on it. */
function maySendAgain({ method, body }: HttpRequest, error: NetworkError): boolean {
  return error.unsent || (IDEMPOTENT_METHODS.has(method) && (body?.replayable ?? true));
}
