import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import type { Address } from '../endpoint.ts';
import { invalid, NetworkError } from '../errors/network-error.ts';
import { redactUrl } from '../errors/redact.ts';
import type { BackendRequest } from '../plugins/contract.ts';
import type { TlsHandshake } from '../services/tls-service.ts';
import type { ServiceContext } from '../services/token.ts';
import { tokens } from '../services/tokens.ts';
import { raceConnections } from './race.ts';
import { resolveHost } from './resolve.ts';

export interface DialOptions {
  /** Where to connect, if not to the request's endpoint. */
  readonly address?: Address;
  /** The application protocols to offer in the TLS handshake, best first. */
  readonly alpn?: readonly string[];
}

/** Opens connections for backends, so that each gets the manager's DNS, timeouts, timings and cancellation. */
export interface Dialer {
  /** Gives a connected socket, encrypted if the request has `tls`. From then on it is the caller's to close. */
  connect(request: BackendRequest, options?: DialOptions): Promise<Socket>;
}

export function createDialer(services: ServiceContext, lookup: LookupFunction | undefined): Dialer {
  async function addressesOf(request: BackendRequest, host: string): Promise<string[]> {
    if (isIP(host)) return [host];
    request.reportPhase('dns');
    return resolveHost(host, lookup);
  }

  async function openSocket(request: BackendRequest, { host, port, path }: Address): Promise<Socket> {
    if (path !== undefined) {
      request.reportPhase('connect');
      return raceConnections([path], (target) => connect({ path: target }), request);
    }
    if (host === '' || port === undefined) throw invalid(`${redactUrl(request.url)} needs a host and a port`);
    const addresses = await addressesOf(request, host);
    request.reportPhase('connect');
    return raceConnections(addresses, (address) => connect({ host: address, port, noDelay: true }), request);
  }

  async function secure(request: BackendRequest, socket: Socket, handshake: TlsHandshake): Promise<Socket> {
    request.reportPhase('tls');
    const unsubscribe = request.onAbort(() => socket.destroy());
    try {
      return await services.resolve(tokens.tls).secure(socket, handshake);
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      unsubscribe();
    }
  }

  return {
    async connect(request, { address = request.endpoint, alpn } = {}) {
      if (request.proxy) {
        throw new NetworkError('PROXY_FAILED', `the dialer cannot go through the proxy ${redactUrl(request.proxy)}`);
      }
      const { tls } = request;
      const plain = await openSocket(request, address);
      const socket = tls ? await secure(request, plain, { host: address.host, options: tls, alpn }) : plain;
      request.reportPhase('exchange');
      return socket;
    },
  };
}
