import { type BackendRequest, NetworkError } from '@netyard/core';

const USER_AGENT = 'netyard';

/** These describe one connection or its framing, which is ours to choose. A forwarded request often has them. */
const CONNECTION_HEADER = /^(transfer-encoding|keep-alive|expect|proxy-connection)$/i;

export function checkSendable({ method, headers }: BackendRequest): void {
  if (method === 'CONNECT' || headers.has('upgrade')) {
    const message = 'a request cannot take over its connection, as CONNECT and Upgrade would';
    throw new NetworkError('UNSUPPORTED_OPERATION', message);
  }
}

/** The path and the query. `URL` hides a query that is just "?", though it is part of the target. */
export function requestTarget(url: URL): string {
  const { pathname, search } = url;
  return search === '' && /^[^#]*\?(#|$)/.test(url.href) ? `${pathname}?` : pathname + search;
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
