import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { LOOPBACK } from '../test/support/daemon.ts';

/** Gives `bodyBytes` that stay fresh for a day at any path, and at `<path>/count` how often that path was asked for. */
export async function serveCounted(bodyBytes: number): Promise<{ url: string; stop(): void }> {
  const counts = new Map<string, number>();
  const server = createServer(({ url = '' }, response) => {
    if (url.endsWith('/count')) {
      response.end(String(counts.get(url) ?? 0));
      return;
    }
    counts.set(`${url}/count`, (counts.get(`${url}/count`) ?? 0) + 1);
    response.writeHead(200, { 'cache-control': 'max-age=86400', 'content-length': bodyBytes });
    response.end(Buffer.alloc(bodyBytes));
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`,
    stop: () => server.close().closeAllConnections(),
  };
}
