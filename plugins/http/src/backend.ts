import type { Backend, BackendRequest, BackendResponse, NetworkError, ServiceContext } from '@netyard/core';
import { type Carrier, Carriers } from './carriers.ts';
import { StaleConnection } from './errors.ts';
import { RefusedStream } from './http2/errors.ts';
import type { HttpOptions, Version } from './options.ts';
import { checkSendable } from './request-head.ts';

export type HttpRequest = BackendRequest<HttpOptions>;

const IDEMPOTENT_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY', 'PUT', 'DELETE']);

/** How often a request is offered again to a server that gives no sign of ever taking it. */
const MAX_REFUSALS = 5;

/** How a request is to be sent, and what has become of it so far. */
interface Attempt {
  readonly version: Version;
  readonly refusals?: number;
  /** Whether a connection has been dropped under it. */
  readonly wasDropped?: boolean;
}

/** Sends each request, and sends it again when a connection that went away is all that was wrong. */
export class HttpBackend implements Backend<HttpOptions> {
  readonly #carriers: Carriers;

  constructor(services: ServiceContext) {
    this.#carriers = new Carriers(services);
  }

  request(request: HttpRequest): Promise<BackendResponse> {
    checkSendable(request);
    return this.#send(request, { version: versionFor(request) });
  }

  preconnect(request: HttpRequest): Promise<void> {
    return this.#carriers.preconnect(request, versionFor(request));
  }

  clearConnections(): Promise<void> {
    return this.#carriers.clear();
  }

  close(): Promise<void> {
    return this.#carriers.close();
  }

  #send(request: HttpRequest, attempt: Attempt): Promise<BackendResponse> {
    const sendOn = (carrier: Carrier, isReused: boolean): Promise<BackendResponse> =>
      carrier.send(request).catch((error: unknown) => {
        const next = nextAttempt(request, attempt, error, isReused);
        if (next === undefined) throw error;
        return this.#send(request, next);
      });
    return this.#carriers.use(request, attempt.version, attempt.wasDropped === true, sendOn);
  }
}

/** Without TLS there is no handshake in which to agree on a version. */
function versionFor({ options: { version = 'auto' }, endpoint }: HttpRequest): Version {
  return version === 'auto' && endpoint.scheme === 'http' ? '1.1' : version;
}

/** Undefined if the error stands. */
function nextAttempt(request: HttpRequest, last: Attempt, error: unknown, isReused: boolean): Attempt | undefined {
  if (error instanceof StaleConnection) {
    return isReused && !last.wasDropped && maySendAgain(request, error) ? { ...last, wasDropped: true } : undefined;
  }
  if (!(error instanceof RefusedStream) || request.body?.replayable === false) return undefined;
  if (!maySendAgain(request, error)) return undefined;
  if (error.reason === 'retired') return last;
  if (error.reason === 'wants-1.1') return last.version === 'auto' ? { ...last, version: '1.1' } : undefined;
  const { refusals = 0 } = last;
  return refusals < MAX_REFUSALS ? { ...last, refusals: refusals + 1 } : undefined;
}

/** The server may have closed the connection before our request arrived, or after acting on it. */
function maySendAgain({ method, body }: HttpRequest, error: NetworkError): boolean {
  return error.unsent || (IDEMPOTENT_METHODS.has(method) && (body?.replayable ?? true));
}
