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
import { checkSendable } from './request-head.ts';

export type HttpRequest = BackendRequest<HttpOptions>;

const DIAL_OPTIONS = { alpn: ['http/1.1'] };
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
    const key = this.#poolKey(request);
    const idle = this.#pool.take(key);
    if (idle === undefined) return this.#sendOnNewConnection(request, key);
    return idle.send(request).catch((error: unknown) => {
      if (error instanceof StaleConnection && maySendAgain(request, error))
        return this.#sendOnNewConnection(request, key);
      throw error;
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #sendOnNewConnection(request: HttpRequest, key: string): Promise<BackendResponse> {
    const socket = await this.#dialer.connect(request, DIAL_OPTIONS);
    return new Connection(socket, key, this.#pool).send(request);
  }

  /** Connections are shared only between requests that would have made the very same one. */
  #poolKey({ endpoint, tls, proxy }: HttpRequest): string {
    const key = tls ? `${endpoint.key} ${this.#services.resolve(tokens.tls).poolKey(tls)}` : endpoint.key;
    return proxy ? `${key} ${proxy.href}` : key;
  }
}

/** The server may have closed the idle connection before our request arrived, or after acting on it. */
function maySendAgain({ method, body }: HttpRequest, error: NetworkError): boolean {
  return error.unsent || (IDEMPOTENT_METHODS.has(method) && (body?.replayable ?? true));
}
