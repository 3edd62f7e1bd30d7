import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createManager } from 'netyard';
import { LOOPBACK } from '../test/support/daemon.ts';

/** The headers that a server gets from a default GET, less the two that undici writes for every caller. */
export async function netyardHeaders(): Promise<Record<string, string>> {
  const server = createServer((request, response) => response.end(JSON.stringify(request.headers)));
  await once(server.listen(0, LOOPBACK), 'listening');
  const net = createManager();
  try {
    const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`;
    const { host: _host, connection: _connection, ...headers } = await net.get(url).json<Record<string, string>>();
    return headers;
  } finally {
    await net.close();
    server.close();
  }
}
