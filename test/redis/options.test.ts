import { redisStore } from '@netyard/redis';
import { Cluster } from 'ioredis';
import { createClient, createClientPool, createCluster, createSentinel } from 'redis';
import { expect, test } from 'vitest';

// None of these clients ever connects.
const node = { host: '127.0.0.1', port: 1 };
const invalid = (text) => expect.objectContaining({ code: 'INVALID_REQUEST', message: expect.stringContaining(text) });

test.each([undefined, null, 'redis://127.0.0.1', {}, Promise.resolve()])('refuses %s as a client', (client) => {
  expect(() => redisStore(client)).toThrow(invalid('a client of ioredis, or of node-redis'));
});

test.each([
  ["ioredis's cluster", () => new Cluster([node], { lazyConnect: true })],
  ["node-redis's cluster", () => createCluster({ rootNodes: [{ socket: node }] })],
  ["node-redis's pool", () => createClientPool({ socket: node })],
  ["node-redis's sentinel", () => createSentinel({ name: 'main', sentinelRootNodes: [node] })],
])('refuses %s', (_name, create) => {
  expect(() => redisStore(create())).toThrow(invalid('one connection to one server'));
});

test.each([
  { prefix: 1 },
  { ttl: 0 },
  { ttl: 1.5 },
  { timeout: Infinity },
  { timeout: '100' },
  { maxBodyBytes: 2 ** 30 },
  { prefx: 'a' },
])('refuses the options %o by name', (options) => {
  const client = createClient({ socket: node });
  expect(() => redisStore(client, options)).toThrow(invalid(`redisStore.${Object.keys(options)[0]}`));
});
