import {
  type Check,
  check,
  type HeadersInput,
  type MaybePromise,
  type ReadonlyHeaders,
  type SocketAddress,
  type TlsInfo,
} from '@netyard/core';

export interface WsOptions {
  /**
   * Subprotocols, the most wanted first. A client offers them, and fails unless the server takes one. A listener takes
   * the first of them that its client offers.
   */
  protocols?: readonly string[];
  /**
   * Compress messages (RFC 7692) if the peer agrees.
   * @default false
   */
  compression?: boolean;
  /**
   * Ping the peer every so many milliseconds, and fail with `TIMEOUT` when it has been silent for two such beats.
   * @default false
   */
  heartbeat?: number | false;
  /**
   * For a listener: looks at each client before it is a channel. Only `true` lets it in; `false` answers 403. What it
   * throws answers 500 and is a `warning` event.
   */
  admit?: (client: WsClient) => MaybePromise<boolean | WsRefusal>;
}

export interface WsHandshake {
  /** What the client asked for, with its query. On a server, the host in it is the client's own claim. */
  readonly url: URL;
  /** The peer's: on a server those of the request, on a client those of the answer. */
  readonly headers: ReadonlyHeaders;
}

/** A client that asks to be let in. */
export interface WsClient extends WsHandshake {
  /** The subprotocols that it offers. */
  readonly protocols: readonly string[];
  readonly remoteAddress: SocketAddress | undefined;
  readonly tls: TlsInfo | undefined;
}

/** The HTTP answer to a client that is not let in. */
export interface WsRefusal {
  /** From 300 to 599. */
  status: number;
  headers?: HeadersInput;
  body?: string;
}

const checkNames = check.list(
  check.that<string>(
    'a name without spaces or separators',
    (value) => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value),
  ),
);

export const checkProtocols: Check<string[]> = (value, name) => [...new Set(checkNames(value, name))];

export const checkWsOptions: Check<WsOptions> = check.object<WsOptions>({
  protocols: checkProtocols,
  compression: check.boolean,
  heartbeat: (value, name) => (value === false ? value : check.milliseconds(value, name)),
  admit: check.callback,
});

/** The subprotocols that a handshake's own header names. */
export function protocolsIn(headers: ReadonlyHeaders): string[] {
  const header = headers.get('sec-websocket-protocol');
  return header === undefined ? [] : header.split(',').map((name) => name.trim());
}
