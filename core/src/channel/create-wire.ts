import type { Socket } from 'node:net';
import type { CallRequest } from '../call/request.ts';
import { tokens } from '../services/tokens.ts';
import { isMessageLink, type Link } from './link.ts';
import { MessageWire } from './message-wire.ts';
import { addressesOf } from './socket-addresses.ts';
import { StreamWire } from './stream-wire.ts';
import type { Wire } from './wire.ts';

export function createWire(link: Link, { url, settings, endpoint, call }: CallRequest): Wire {
  if (isMessageLink(link)) return new MessageWire(link, { url, settings });
  const { lingering, services } = call.runtime;
  return new StreamWire(link, {
    url,
    settings,
    lingering,
    addresses: addressesOf(link, endpoint.path, call.operation === 'accept'),
    describe: (stream) => services.context.find(tokens.tls)?.describe(stream as Socket),
  });
}
