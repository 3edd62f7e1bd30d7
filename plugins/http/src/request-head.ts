import { type BackendRequest, NetworkError } from '@netyard/core';
import type { HttpRequest } from './backend.ts';

const USER_AGENT = 'netyard';

/** These describe one connection or its framing, which is ours to choose. A forwarded request often has them. */
const CONNECTION_HEADER = /^(transfer-encoding|keep-alive|expect|proxy-connection)$/i;

export function checkSendable({ method, headers }: BackendRequest): void {
  if (method === 'CONNECT' || headers.has('upgrade')) {
    const message = 'a request cannot take over its connection, as CONNECT and Upgrade would';
    throw new NetworkError('UNSUPPORTED_OPERATION', message);
  }
}

/** Whether the request is handed to an HTTP proxy to forward. All else that has a proxy goes through a tunnel. */
export function isForwarded({ proxy, tls, options }: HttpRequest): boolean {
  if (proxy === undefined || tls !== undefined || options.version === '2') return false;
  return proxy.protocol === 'http:' || proxy.protocol === 'https:';
}

/** The headers to send, as names and values in turn. */
export function requestFields({ url, headers }: BackendRequest): string[] {
  const { raw } = headers;
  const fields = headers.has('host') ? [] : ['host', url.host];
  if (!headers.has('user-agent')) fields.push('user-agent', USER_AGENT);
  if (!headers.has('accept')) fields.push('accept', '*/*');
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    if (!CONNECTION_HEADER.test(name)) fields.push(name, raw[index + 1] as string);
  }
  return fields;
}
